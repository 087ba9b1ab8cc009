// An emulator lets every call through. This works out what IAM would have said, from the synthesized policies.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  CloudFormationClient,
  DescribeStackResourcesCommand,
  DescribeStacksCommand,
} from '@aws-sdk/client-cloudformation';

const arn = (service, resource) => `arn:aws:${service}:us-east-1:000000000000:${resource}`;
const queueArn = (url) => arn('sqs', url.split('/').at(-1));
const PSEUDO = { 'AWS::Partition': 'aws', 'AWS::Region': 'us-east-1', 'AWS::AccountId': '000000000000' };

export interface Need {
  action: string;
  resource: string;
  partitions?: string[];
}

function dynamoNeeds(operation, input): Need[] {
  const [table, chunk] = Object.entries(input.RequestItems ?? { [input.TableName]: [] })[0];
  const keys = input.Item ? [input.Item] : (chunk.Keys ?? chunk.map(({ DeleteRequest }) => DeleteRequest.Key));
  const partitions =
    operation === 'Query' ? [input.ExpressionAttributeValues[':partition'].S] : keys.map(({ pk }) => pk.S);
  return [{ action: `dynamodb:${operation}`, resource: arn('dynamodb', `table/${table}`), partitions }];
}

function s3Needs({ method, path, body, conditional }): Need[] {
  const { pathname, searchParams } = new URL(path, 'http://s3');
  const resource = `arn:aws:s3:::${decodeURIComponent(pathname).replace(/^\/|\/$/g, '')}`;
  if (searchParams.has('list-type')) return [{ action: 's3:ListBucket', resource }];
  if (searchParams.has('delete')) {
    return [...body.matchAll(/<Key>(.*?)<\/Key>/g)].map(([, key]) => ({
      action: 's3:DeleteObject',
      resource: `${resource}/${key}`,
    }));
  }
  const own = { GET: 'GetObject', PUT: 'PutObject', DELETE: 'DeleteObject' }[method];
  const actions = conditional ? [own, 'GetObject'] : [own];
  return actions.map((action) => ({ action: `s3:${action}`, resource }));
}

/** What a recorded call needs. Calls that go by an iterator or a query's id are taken to mean the deployment's own. */
export function needsOf(call, { resultsStream, workgroup }): Need[] {
  const { service, operation } = call;
  const input = operation && JSON.parse(call.body);
  const on = (...resources) => resources.map((resource) => ({ action: `${service}:${operation}`, resource }));
  switch (service) {
    case 'dynamodb':
      return dynamoNeeds(operation, input);
    case 's3':
      return s3Needs(call);
    case 'kinesis':
      return on(arn(service, `stream/${input.StreamName ?? resultsStream}`));
    case 'sqs':
      return [{ action: `sqs:${operation.replace(/Batch$/, '')}`, resource: queueArn(input.QueueUrl) }];
    case 'secretsmanager':
      return on(arn(service, `secret:${input.SecretId}-a1B2c3`));
    case 'sns': {
      const form = new URLSearchParams(call.body);
      return [{ action: `sns:${form.get('Action')}`, resource: form.get('TopicArn') }];
    }
    case 'athena':
      return on(arn(service, `workgroup/${input.WorkGroup ?? workgroup}`));
    case 'glue': {
      const { DatabaseName: database, Name, TableName = Name } = input;
      return on(
        ...['catalog', `database/${database}`, `table/${database}/${TableName}`].map((each) => arn(service, each)),
      );
    }
    case 'execute-api': {
      const [, stage, rest] = /execute-api\/([^/]+\/[^/]+)\/(.*)/.exec(decodeURIComponent(call.path));
      return [{ action: 'execute-api:ManageConnections', resource: arn(service, `${stage}/${call.method}/${rest}`) }];
    }
    default:
      throw new Error(`A function called ${service}, which this check does not know.`);
  }
}

const matches = (patterns, text) =>
  [patterns].flat().some((pattern) =>
    new RegExp(
      `^${pattern
        .replace(/[.+^${}()|[\]\\]/g, '\\$&')
        .replaceAll('*', '.*')
        .replaceAll('?', '.')}$`,
    ).test(text),
  );

export function isAllowed(statements, { action, resource, partitions }: Need) {
  return statements.some(({ Effect, Action, Resource, Condition }) => {
    const permitted = Condition?.['ForAllValues:StringEquals']['dynamodb:LeadingKeys'];
    return (
      Effect === 'Allow' &&
      matches(Action, action) &&
      matches(Resource, resource) &&
      (!Condition || partitions.every((partition) => permitted.includes(partition)))
    );
  });
}

/** By function name, the statements in the template for its role, with the deployed names filled in. */
export async function statementsByFunction(assembly: string, stack: string) {
  const cloudFormation = new CloudFormationClient();
  const { Resources } = JSON.parse(readFileSync(join(assembly, `${stack}.template.json`), 'utf8'));
  const { StackResources } = await cloudFormation.send(new DescribeStackResourcesCommand({ StackName: stack }));
  const { Stacks } = await cloudFormation.send(new DescribeStacksCommand({ StackName: `${stack}-Data` }));
  const names = Object.fromEntries(StackResources.map((each) => [each.LogicalResourceId, each.PhysicalResourceId]));
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve);
    if (typeof value === 'string') return value;
    const [[kind, argument]] = Object.entries(value);
    if (kind === 'Fn::Join') return resolve(argument[1]).join(argument[0]);
    if (kind === 'Ref') return PSEUDO[argument] ?? names[argument];
    if (kind === 'Fn::ImportValue')
      return Stacks[0].Outputs.find(({ ExportName }) => ExportName === argument).OutputValue;
    // Of this stack's own ARNs, only a queue's is ever called.
    return Resources[argument[0]].Type === 'AWS::SQS::Queue' ? queueArn(names[argument[0]]) : names[argument[0]];
  };
  const ofType = (type) => Object.entries(Resources).filter(([, { Type }]) => Type === type);
  return new Map(
    ofType('AWS::Lambda::Function').map(([id, { Properties }]) => [
      names[id],
      ofType('AWS::IAM::Policy')
        .filter(([, policy]) => policy.Properties.Roles[0].Ref === Properties.Role['Fn::GetAtt'][0])
        .flatMap(([, policy]) => policy.Properties.PolicyDocument.Statement)
        .map((statement) => ({ ...statement, Resource: resolve(statement.Resource) })),
    ]),
  );
}
