// An edit and its undo in a browser, against any target. On a deployment, changes show only after a while.
import { expect } from 'vitest';
import { clientOf, newSite, type Target } from '../acceptance/target.ts';
import { all, eventually } from '../helpers/waiting.ts';
import { shows, type useBrowser } from './chromium.ts';

/** @param target configured with ACCEPTANCE_CONFIG */
export async function editAndUndo(newPage: ReturnType<typeof useBrowser>, target: Pick<Target, 'url' | 'token'>) {
  const client = clientOf(target);
  const id = { site: newSite(), device: 'oven' };
  const at = (clock, values) => ({ ...id, time: `2024-03-05T${clock}-05:00`, values });
  const samplesAre = (expected) =>
    eventually(async () => {
      const samples = await all(client.readings({ ...id, metric: 'productHumidity' }));
      expect(samples.map(({ time, value }) => [time.slice(11, 16), value])).toEqual(expected);
    }, 60_000);
  await client.send([at('07:00', { heat: 10 }), at('07:45', { heat: 30 }), at('08:00', { productHumidity: 4.5 })]);
  await samplesAre([['13:00', 4.5]]);

  const page = await newPage();
  await page.goto(
    `${target.url.replace(/\/$/, '')}/?${new URLSearchParams({ page: 'batches', ...id })}#token=${target.token}`,
  );
  const rows = page.getByRole('table', { name: 'Batches' }).locator('tbody');
  const form = page.getByRole('form', { name: 'Lab sample' });
  const bar = page.getByRole('region', { name: 'Last change' });
  const showsOnly = async (row) => {
    await shows(rows, row);
    await eventually(async () => expect(await rows.getByRole('row').count()).toBe(1), 60_000);
  };
  await showsOnly('08:00 4.5 Edit Delete History 07:00 20.00');

  await rows.getByRole('button', { name: 'Edit' }).click();
  await shows(form, 'It was 4.5');
  await eventually(async () => expect(await form.getByLabel('productHumidity').inputValue()).toBe('4.5'));
  await form.getByLabel('Taken at').fill('2024-03-05T07:30');
  await form.getByLabel('productHumidity').fill('4.7');
  await form.getByRole('button', { name: 'Save' }).click();
  await shows(bar, 'to 5 Mar 2024, 07:30 as 4.7');
  await showsOnly('07:30 4.7 Edit Delete History 07:00 10.00');
  await samplesAre([['12:30', 4.7]]);

  await bar.getByRole('button', { name: 'Undo', exact: true }).click();
  await shows(bar, 'Undone:');
  await showsOnly('08:00 4.5 Edit Delete History 07:00 20.00');
  await samplesAre([['13:00', 4.5]]);
}
