import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { App } from 'aws-cdk-lib';
import { Template } from 'aws-cdk-lib/assertions';
import { afterAll } from 'vitest';
import cdkJson from '../../cdk.json' with { type: 'json' };
import { defineStacks } from '../../lib/infra/stacks.ts';

export const EVERY_OPTION = {
  timeZone: 'Europe/Rome',
  dailyAt: '05:07',
  windows: [
    { size: '1h', every: '30m' },
    { size: '10m', every: '1m' },
  ],
  channels: {
    ops: { url: 'https://ops.example', secret: { secretsManager: 'windrow/ops' } },
    mail: { topic: 'arn:aws:sns:eu-west-1:111122223333:on-call' },
  },
  signIn: {
    issuer: 'https://id.example',
    clientId: 'windrow',
    secret: { secretsManager: 'windrow/sign-in' },
    redirectUrl: 'https://windrow.example',
    people: [{ group: 'lab', role: 'write' }],
  },
  aws: {
    readingsStream: { shards: 'on-demand', retention: '30d' },
    resultsStream: { shards: 3, retention: '7d' },
    batchingWindow: '5s',
    archiveWindow: '1m',
    enhancedFanOut: true,
    jobConcurrency: 50,
    requestsPerSecond: 20,
    scanLimitGb: 2,
    alarmEmail: 'plant@example.com',
    timestream: true,
    mqttTopic: 'plant/+/readings',
  },
};

const folder = mkdtempSync(join(tmpdir(), 'windrow-synth-'));
afterAll(() => rmSync(folder, { recursive: true, force: true }));

export const newApp = (context: object = cdkJson.context) =>
  new App({ outdir: mkdtempSync(join(folder, 'out-')), context });

/** The project's own app. `resources` has those of both stacks, by logical id. */
export function synth(config: object = {}, app = newApp()) {
  const stacks = defineStacks(app, config);
  const [data, pipeline] = [stacks.data, stacks.pipeline].map((stack) => Template.fromStack(stack));
  const resources = { ...data.toJSON().Resources, ...pipeline.toJSON().Resources };
  const ofType = (type: string) =>
    Object.entries(resources)
      .filter(([, { Type }]) => Type === `AWS::${type}`)
      .map(([id, { Properties }]) => ({ id, ...Properties }));
  return { app, data, pipeline, resources, ofType };
}

/** A template's value as short text, with each reference as `<LogicalId>`. */
export function plain(value): string {
  if (typeof value === 'string') return value;
  const [[kind, argument]] = Object.entries(value);
  if (kind === 'Fn::Join') return argument[1].map(plain).join(argument[0]);
  if (kind === 'Fn::Sub') return argument;
  const name = kind === 'Fn::GetAtt' ? argument[0] : argument.replace(/.*ExportsOutput(FnGetAtt|Ref)/, '');
  return `<${name.replace(/(Arn)?[0-9A-F]{8}$/, '').replace(/^Windrow|^AWS::/, '')}>`;
}

/** Each statement of a policy as a line. */
export const policyLines = ({ PolicyDocument }) =>
  PolicyDocument.Statement.map(({ Action, Resource, Condition }) => {
    const resources = [Resource]
      .flat()
      .map((each) => plain(each).replace(/^arn:<Partition>:[\w-]+:<Region>:<AccountId>:/, ''));
    return `${[Action].flat().join(' ')}\n    on ${resources.join(' ')}${Condition ? `\n    if ${JSON.stringify(Condition)}` : ''}`;
  });
