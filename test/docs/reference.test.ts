// Checks the manual's routes, commands, flags and configuration keys against the code.
import { readdirSync, readFileSync } from 'node:fs';
import { Command } from 'commander';
import { expect, test, vi } from 'vitest';
import { run } from '../../lib/cli/program.ts';
import { ROUTES } from '../../lib/server/routes/index.ts';

const PAGES = [
  'README.md',
  ...['data', 'docs', 'examples'].flatMap((folder) =>
    readdirSync(folder, { recursive: true }).map((path) => `${folder}/${path}`),
  ),
].filter((path) => path.endsWith('.md'));

const FENCED = /^ *```.*?^ *```/gms;
const read = (page: string) => readFileSync(page, 'utf8');
const spansOf = (text: string) => [...text.matchAll(/`([^`]+)`/g)].map(([, span]) => span.replace(/\s+/g, ' '));

/** The rows of a page's tables that have this column, each as its cells by heading. */
function rowsWith(column: string, page: string): Record<string, string>[] {
  return (read(page).match(/(^\|.*\n)+/gm) ?? []).flatMap((table) => {
    const [headings, , ...rows] = table
      .trim()
      .split('\n')
      .map((line) => line.split(/(?<!\\)\|/).map((cell) => cell.trim()));
    if (!headings.includes(column)) return [];
    return rows.map((cells) => Object.fromEntries(headings.map((heading, index) => [heading, cells[index]])));
  });
}
const listedIn = (column: string, page: string) => rowsWith(column, page).flatMap((row) => spansOf(row[column]));

/** The command line as `run` sets it up, caught just before it would parse. */
async function commandLine(): Promise<Command> {
  const parse = vi.spyOn(Command.prototype, 'parseAsync').mockResolvedValue(undefined);
  await run([]);
  const [caught] = parse.mock.contexts;
  parse.mockRestore();
  return caught;
}
const program = await commandLine();

const subcommand = (parent: Command, word: string) =>
  parent.commands.find((each) => [each.name(), ...each.aliases()].includes(word));
const leavesOf = (command: Command) => (command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command]);
const pathOf = (command: Command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : 'windrow');
const flagsOf = (command: Command) => ['--help', ...command.options.flatMap(({ long, short }) => [long, short])];
const flagsIn = (text: string) => text.match(/(?<=^|[\s[])--?[a-z][\w-]*/gi) ?? [];

/** The flags that a page gives to commands which lack them. Within a sentence, a command may come without `windrow`. */
function wrongFlags(text: string): string[] {
  const lines = (text.match(FENCED) ?? []).flatMap((block) => block.replaceAll('\\\n', ' ').split('\n'));
  const spans = spansOf(text.replace(FENCED, '')).map((span) => `windrow ${span}`);
  return [...lines, ...spans]
    .flatMap((line) => line.replace(/(?<=\s)('[^']*'|"[^"]*")|\s#.*/g, '').split(/ \| |&&|[;()]/))
    .flatMap((call) => {
      const words = call.trim().split(/\s+/);
      const start = words.findIndex((word, at) => /\bwindrow(\.js)?$/.test(word) && subcommand(program, words[at + 1]));
      if (start < 0) return [];
      const group = subcommand(program, words[start + 1]);
      // Commander has no public way to ask which subcommand is the default.
      const command = subcommand(group, words[start + 2]) ?? subcommand(group, group._defaultCommandName) ?? group;
      return flagsIn(words.slice(start).join(' '))
        .filter((flag) => !flagsOf(command).includes(flag))
        .map((flag) => `${pathOf(command)} ${flag}`);
    });
}

test('api.md lists every route, and every table gives a route its role', () => {
  const roles = new Map(
    ROUTES.map(({ method, path, role, allSites }) => [`${method} ${path}`, allSites ? `${role}, all sites` : role]),
  );
  // This route admits `read` for one kind of dry run, and its handler asks for `write` for everything else.
  roles.set('POST /v1/edits', 'write');
  expect(listedIn('Route', 'docs/api.md').sort()).toEqual([...roles.keys()].sort());
  for (const page of PAGES) {
    for (const row of rowsWith('Role', page)) {
      for (const route of spansOf(Object.values(row).join(' ')).filter((span) => /^[A-Z]+ \/v1\//.test(span)))
        expect(row.Role.replaceAll('`', ''), `${route} in ${page}`).toBe(roles.get(route));
    }
  }
});

test('cli.md lists every command', () => {
  const listed = listedIn('Command', 'docs/cli.md').flatMap((span) => {
    const [name, subcommands] = span.split(' ');
    return subcommands?.split('/').map((each) => `windrow ${name} ${each}`) ?? `windrow ${name}`;
  });
  expect(listed.sort()).toEqual(leavesOf(program).map(pathOf).sort());
});

test('the tables of the configuration list every key', () => {
  const plain = (key: string) => key.replace(/\[\]|\.NAME|\.\*/g, '');
  const listed = [
    ...listedIn('Key', 'docs/configuration.md'),
    ...listedIn('Key', 'docs/deploy.md').map((key) => key.replace(/^(aws\.)?/, 'aws.')),
    ...listedIn('Key', 'docs/sql.md').map((key) => `sql.${key}`),
  ].map(plain);
  // The schema hides the keys of a site, but the type has them all. Another test keeps the surface up to date.
  const keys = new Set(
    read('docs/public-surface.txt')
      .match(/(?<=^WindrowConfig\.)[^?:]+/gm)
      .map(plain),
  );
  // One row may stand for a whole object. But once a table lists one of an object's keys, it must list them all.
  const isSpelledOut = (key: string) =>
    ['', 'aws', 'sql'].includes(key) || listed.some((each) => each.startsWith(`${key}.`));
  const needed = [...keys].filter((key) => isSpelledOut(key.replace(/\.?\w+$/, '')) && !isSpelledOut(key));
  expect(
    listed.filter((key) => !keys.has(key)),
    'unknown',
  ).toEqual([]);
  expect(
    needed.filter((key) => !listed.includes(key)),
    'missing',
  ).toEqual([]);
});

test.each(PAGES)('%s gives commands only flags that they have', (page) => {
  expect(wrongFlags(read(page))).toEqual([]);
  const known = leavesOf(program).flatMap(flagsOf);
  const tabled = listedIn('Flag', page).flatMap(flagsIn);
  expect(tabled.filter((flag) => !known.includes(flag))).toEqual([]);
});

test('a wrong flag is found in a sentence and in a block, and the flags of other programs are left alone', () => {
  const text = [
    'Run `windrow report\n--a`, `ingest [--b]`, `changes --site S`, `alerts ack --note N` or `cdk deploy --all`.',
    '```sh',
    'T=$(npx windrow token create --role read \\\n  --c) && curl -d x',
    'windrow sql "SELECT 1 --x" --d | head -n 1 # --y',
    '```',
  ].join('\n');
  expect(wrongFlags(text)).toEqual([
    'windrow token create --c',
    'windrow sql --d',
    'windrow report --a',
    'windrow ingest --b',
  ]);
});
