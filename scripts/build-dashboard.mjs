// Builds the dashboard as one file: one request, no URL to get wrong under a path prefix, no mixing of versions.
// Run it by itself to rebuild the page while a server is running.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const STAND_INS = './lib/dashboard/common/node-stand-ins.ts';

const { outputFiles } = await build({
  entryPoints: ['lib/dashboard/main.tsx', 'lib/dashboard/index.css'],
  outdir: 'dist/dashboard',
  write: false,
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  alias: {
    // The same parser, with its own copy of Node's streams.
    'csv-parse': 'csv-parse/browser/esm',
    'node:crypto': STAND_INS,
    'node:zlib': 'fflate',
  },
  inject: [STAND_INS],
});
const text = (extension) => outputFiles.find(({ path }) => path.endsWith(extension)).text;
const bundle = `<style>${text('.css')}</style><script type="module">${text('.js')}</script>`;

mkdirSync('dist/dashboard', { recursive: true });
writeFileSync(
  'dist/dashboard/index.html',
  readFileSync('lib/dashboard/index.html', 'utf8').replace('<!-- bundle -->', () => bundle),
);
