// The dashboard's Trends page in a browser: the time from a change of range until ten series are drawn.
import { strictEqual } from 'node:assert';
import { chromium, type Page } from 'playwright-core';
import { DAY, MINUTE } from '../lib/core/time/time.ts';
import { findChromium } from '../test/helpers/chromium-path.ts';
import { medianOf, type Settings, secondsFor, show } from './measure.ts';
import { METRICS } from './minute-fleet.ts';
import { serveReadings } from './reads/contenders.ts';
import { type Sender, SITE, YEAR } from './reads/history.ts';

const SENDERS: Sender[] = ['oven0', 'oven1'].map((device) => ({
  device,
  metrics: METRICS.slice(0, 5),
  interval: MINUTE,
  span: YEAR,
}));
const SERIES = SENDERS.flatMap(({ device, metrics }) => metrics.map((metric) => `${SITE}/${device}/${metric}`));
const DAYS = { all: 365, '365d': 365, '30d': 30, '7d': 7, '24h': 1 };

/** Resolves in the frame after the one that painted the chart of a range other than `before`. */
const drawnAfter = (before: string | null): string => `new Promise((resolve) => {
  const look = () => {
    const chart = document.querySelector('.trend-stack[aria-busy=false]');
    if (!chart || chart.ariaLabel === ${JSON.stringify(before)}) requestAnimationFrame(look);
    else requestAnimationFrame(() => requestAnimationFrame(() => resolve()));
  };
  look();
})`;

/** Seconds until the chart is drawn, and until the figures show too. */
async function changeRange(
  page: Page,
  last: string,
  readings: number,
): Promise<{ seconds: number; 'with figures': number }> {
  const before = await page.getByRole('slider').getAttribute('aria-label');
  const range = page.getByRole('combobox', { name: 'Range' });
  const seconds = await secondsFor(() => Promise.all([page.evaluate(drawnAfter(before)), range.selectOption(last)]));
  const counts = page.locator('.figures-table td.count', { hasText: readings.toLocaleString('en-US') });
  const more = await secondsFor(() => counts.first().waitFor());
  strictEqual(await counts.count(), SERIES.length);
  strictEqual(await page.locator('canvas').count(), SERIES.length);
  await page.getByRole('table').nth(1).waitFor();
  return { seconds, 'with figures': seconds + more };
}

export async function trends({ runs, command }: Settings): Promise<void> {
  const { url, token, stop } = await serveReadings(command, 'trends', SENDERS);
  const browser = await chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu'] });
  try {
    const page = await browser.newPage({ viewport: { width: 1_920, height: 1_080 } });
    await page.goto(`${url}/?page=trends&series=${SERIES.join()}&scale=own&last=8h#token=${token}`);
    for (const [last, days] of Object.entries(DAYS)) {
      const figures = await medianOf(runs, async () => {
        await changeRange(page, '1h', 60);
        return changeRange(page, last, (days * DAY) / MINUTE);
      });
      show(`Trends of ${SERIES.length} series, ${last}`, figures);
    }
  } finally {
    await browser.close();
    await stop();
  }
}
