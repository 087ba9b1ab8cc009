import { configDefaults, defineConfig } from 'vitest/config';

/** No test may find real credentials or reach for the instance metadata service. */
export const offlineAws = {
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: 'http://127.0.0.1:1',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  CDK_DISABLE_VERSION_CHECK: 'true',
};

/** What the quick tier and the long tier have in common. */
export const common = {
  // An awkward host zone, so that nothing comes to depend on the host's.
  env: { ...offlineAws, TZ: 'Pacific/Chatham' },
  maxWorkers: '100%',
  testTimeout: 180_000,
  hookTimeout: 180_000,
};

/** Files that call `vi.mock`, load the Lambdas afresh or import test/infra/synth.ts need a process of their own. */
const ISOLATED = ['test/aws/{handlers,hard-answers,jobs}.test.ts', 'test/infra/**/*.test.ts'];

/** These take long or need more than Node, and have npm scripts of their own. */
const exclude = [...configDefaults.exclude, '**/*.long.test.ts', 'test/{browser,deployed,outside,superset}/**'];

export default defineConfig({
  test: {
    ...common,
    projects: [
      { test: { ...common, name: 'isolated', include: ISOLATED, exclude } },
      {
        test: {
          ...common,
          name: 'shared',
          include: ['test/**/*.test.ts'],
          exclude: [...exclude, ...ISOLATED],
          // Loading the pipeline anew for each file would take longer than most files' tests.
          isolate: false,
          setupFiles: 'test/setup.ts',
        },
      },
    ],
  },
});
