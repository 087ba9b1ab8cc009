// Serves the HTTP API and the dashboard behind API Gateway.
import { join } from 'node:path';
import { defaultIsContentTypeBinary, handle } from 'hono/aws-lambda';
import { apiPorts } from '../lib/aws/api-ports.ts';
import { codeFolder, config, count, logFault, resources } from '../lib/aws/lambda.ts';
import { AwsOutlets } from '../lib/aws/outlets.ts';
import { lostStateCheck } from '../lib/jobs/rebuild/lost-state.ts';
import { createApp } from '../lib/server/app.ts';

const ports = apiPorts(config, resources);
const checkState = lostStateCheck(ports);
const outlets = new AwsOutlets();
const answer = handle(
  createApp({
    ...ports,
    adminSecrets: [],
    readSecret: (place) => outlets.readSecret(place),
    dashboardFolder: join(codeFolder, 'dashboard'),
    endpoints: () => ({
      athena: { region: process.env.AWS_REGION!, workgroup: resources.workgroup, database: resources.database },
    }),
    whyNotStreamed:
      'API Gateway cannot stream it. Ask for less, or for Parquet, which is smaller. The command "windrow", with --url and --format, has no such limit, and nor has Athena.',
    onError: logFault,
    onRefused: (refused) => count({ Rejected: refused }),
  }),
  // As text, a CSV file would be escaped for JSON, which could take it past Lambda's limit.
  { isContentTypeBinary: (type) => type.startsWith('text/csv') || defaultIsContentTypeBinary(type) },
);

export async function handler(...invocation: Parameters<typeof answer>): Promise<unknown> {
  // A fault in the lake must not keep readings off the stream.
  await checkState().catch(logFault);
  return answer(...invocation);
}
