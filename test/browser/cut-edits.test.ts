// Edits whose answers are lost halfway, and what is done next.
import { expect, test } from 'vitest';
import { embeddedForTest } from '../helpers/embedded.ts';
import { all } from '../helpers/waiting.ts';
import { shows, useBrowser } from './chromium.ts';
import { card, MORNING, serverWith, visitor } from './plant.ts';

const visit = visitor(useBrowser());
const press = (place, name) => place.getByRole('button', { name, exact: true }).click();

/** The server gets each of these requests, but the page gets no answer. Returns a function that mends the line. */
async function loseAnswers(page, address) {
  await page.route(address, async (route) => {
    await route.fetch();
    return route.abort();
  });
  return () => page.unrouteAll({ behavior: 'wait' });
}

const actions = async (server) => (await all(server.client.changes())).map(({ action }) => action);

async function stored(server, filter = {}) {
  await server.drain();
  return (await all(server.client.readings(filter))).map(({ time, value }) => `${time.slice(11, 16)} ${value}`);
}

test('an import and its Undo go on after lost answers, and a send after that is a new upload', async () => {
  const server = await embeddedForTest();
  const page = await visit(server, '?page=import');
  const choose = (name, text) =>
    page.locator('input[type=file]').setInputFiles({ name, mimeType: 'text/csv', buffer: Buffer.from(text) });
  await choose('a.csv', 'time,device,heat\n2024-01-01T01:00Z,a,1\n2024-01-01T02:00Z,b,2\n2024-01-01T03:00Z,c,3\n');
  const bar = card(page, 'Send');
  const mend = await loseAnswers(page, /\/v1\/readings\?.*note=/);
  await press(bar, 'Send');
  await shows(bar, 'Not sent in full');
  await mend();
  await press(bar, 'Send');
  await shows(bar, 'Sent 3 readings.');

  await loseAnswers(page, '**/v1/edits');
  await press(bar, 'Undo');
  await shows(bar, 'Undo not confirmed');
  expect(await bar.getByRole('button').allInnerTexts()).toEqual(['Undo']);
  await choose('b.csv', 'time,heat\n2024-01-01T01:00Z,1\n');
  await shows(page.getByRole('dialog'), 'It was not undone in full');
  await press(page, 'Cancel');
  await mend();
  await press(bar, 'Undo');
  await shows(bar, 'Undone.');
  await press(bar, 'Send');
  await shows(bar, 'Sent 3 readings.');
  expect(await stored(server)).toEqual(['01:00 1', '02:00 2', '03:00 3']);
  expect(await actions(server)).toEqual(['upload', 'undo', 'upload']);
});

test('a save and its Undo are each made once, however often their answers are lost', async () => {
  const server = await serverWith(MORNING);
  const samples = () => stored(server, { metric: 'productHumidity' });
  const before = await samples();
  const page = await visit(server, '?page=batches');
  const bar = card(page, 'Last change');
  const form = page.getByRole('form', { name: 'Lab sample' });
  const mend = await loseAnswers(page, '**/v1/edits');
  await form.getByLabel('Taken at').fill('2024-03-05T08:00');
  await form.getByLabel('productHumidity').fill('7.5');
  await press(form, 'Save');
  await press(page.getByRole('dialog'), 'Save anyway');
  await shows(bar, 'Not confirmed: Saved 7.5');
  await mend();
  await press(form, 'Save');
  await bar.getByText('Not confirmed').waitFor({ state: 'detached' });
  await shows(bar, 'replacing 7.');
  expect(await form.getByLabel('productHumidity').inputValue()).toBe('');

  await loseAnswers(page, '**/v1/edits');
  await press(bar, 'Undo');
  await shows(bar, 'Undo not confirmed');
  await mend();
  await press(bar, 'Try again');
  await shows(bar, 'Undone:');
  expect(await samples()).toEqual(before);
  expect(await actions(server)).toEqual(['undo', 'correct', 'sample']);
});

test('a deletion whose answer was lost is tried again from the bar, and can then be undone', async () => {
  const server = await serverWith(MORNING);
  const before = await stored(server);
  const page = await visit(server, '?page=batches');
  const bar = card(page, 'Last change');
  const mend = await loseAnswers(page, '**/v1/edits/confirm');
  await press(page, 'Delete the sample of 5 Mar 2024, 08:00');
  await press(page.getByRole('dialog'), 'Delete 1 sample');
  await shows(bar, 'Not confirmed: Deleted 1 sample');
  await mend();
  await press(bar, 'Try again');
  await press(bar, 'Undo');
  await shows(bar, 'Undone:');
  expect(await stored(server)).toEqual(before);
  expect(await actions(server)).toEqual(['undo', 'delete', 'sample']);
});
