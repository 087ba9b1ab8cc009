import { type Browser, type BrowserContextOptions, chromium } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { findChromium } from '../helpers/chromium-path.ts';
import { eventually } from '../helpers/waiting.ts';

/** Starts a browser for a test file. A test fails if its page throws, opens a dialog or breaks its own policy. */
export function useBrowser() {
  let browser: Browser;
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });
  });
  afterAll(() => browser?.close());

  return async function newPage(options: BrowserContextOptions = {}) {
    // An awkward zone, so that nothing comes to depend on the browser's.
    const context = await browser.newContext({ timezoneId: 'Pacific/Chatham', ...options });
    const page = await context.newPage();
    page.setDefaultTimeout(60_000);
    const faults: string[] = [];
    page.on('pageerror', (error) => faults.push(String(error.stack)));
    page.on('dialog', (dialog) => faults.push(`dialog: ${dialog.message()}`));
    page.on('console', (line) => /Content.Security.Policy|Trusted/.test(line.text()) && faults.push(line.text()));
    onTestFinished(async () => {
      await context.close();
      expect(faults).toEqual([]);
    });
    return page;
  };
}

/** Waits until an element's text, with its spaces evened out, holds some text. */
export const shows = (locator, text: string) =>
  eventually(async () => expect((await locator.innerText()).replace(/\s+/g, ' ')).toContain(text), 60_000);
