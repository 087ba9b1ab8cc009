import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function findChromium(): string {
  const found = ['chromium', 'chromium-browser', 'google-chrome', 'chrome.exe']
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find((path) => existsSync(path));
  if (!found) throw new Error('This needs Chromium or Chrome on PATH.');
  return found;
}
