// Builds the dashboard as one file: one request, no URL to get wrong under a path prefix, no mixing of versions.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';

const { outputFiles } = await build({
  entryPoints: ['lib/dashboard/main.tsx', 'lib/dashboard/styles/index.css'],
  outdir: 'dist/dashboard',
  write: false,
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2023',
  // The same parser, with its own copy of Node's streams.
  alias: { 'csv-parse': 'csv-parse/browser/esm' },
});
const text = (extension) => outputFiles.find(({ path }) => path.endsWith(extension)).text;
const bundle = `<style>${text('.css')}</style><script type="module">${text('.js')}</script>`;

mkdirSync('dist/dashboard', { recursive: true });
writeFileSync(
  'dist/dashboard/index.html',
  readFileSync('lib/dashboard/index.html', 'utf8').replace('<!-- bundle -->', () => bundle),
);
