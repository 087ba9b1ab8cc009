import { expect, test } from 'vitest';
import { blocksOf, expectAsShown, folderWithSamples, stepsOf, terminal } from '../helpers/manual.ts';
import { eventually } from '../helpers/waiting.ts';

/** A `console` block holds commands, each followed by its output. A `text` block is more output of `watch`. */
function tutorialSteps() {
  return blocksOf('tutorial.md').flatMap(({ language, text }) => {
    if (language === 'text') return [{ command: undefined, shown: text }];
    expect(language, 'a block that this test would not run').toBe('console');
    return stepsOf(text);
  });
}

/** The first rows of `watch` and its notice on stderr may come in either order. */
const linesOf = (text: string) => text.split('\n').sort();

test('each command of the tutorial prints what the page shows', async () => {
  const cwd = folderWithSamples();
  const leftRunning = [];

  for (const { command, shown } of tutorialSteps()) {
    if (command && !/windrow (serve|watch)/.test(command)) {
      await expectAsShown({ command, shown }, cwd);
      continue;
    }
    if (command) leftRunning.push({ ...terminal(command, cwd), expected: '' });
    const newest = leftRunning.at(-1);
    newest.expected += shown;
    await eventually(() => expect(linesOf(newest.printed()), command).toEqual(linesOf(newest.expected)));
  }

  const [server, watcher] = leftRunning;
  expect([await watcher.stop('SIGINT'), await server.stop('SIGINT')]).toEqual([0, 0]);
});
