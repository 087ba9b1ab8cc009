// The dashboard is one file that holds no data, so it needs no token and works under any path prefix.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Handler } from 'hono';
import { WindrowError } from '../core/errors.ts';

function digest(text: string): string {
  return createHash('sha256').update(text).digest('base64');
}

/** The Content Security Policy: only the page's own script and style run, and it reaches only its API and socket. */
function policyFor(html: string, socketUrl: string): string {
  const only = (tag: string): string =>
    `'sha256-${digest(new RegExp(`<${tag}[^>]*>(.*?)</${tag}>`, 's').exec(html)?.[1] ?? '')}'`;
  return [
    "default-src 'none'",
    `script-src ${only('script')}`,
    `style-src ${only('style')}`,
    `connect-src 'self' ${new URL(socketUrl).origin}`,
    'img-src data:',
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    "require-trusted-types-for 'script'",
  ].join('; ');
}

export function dashboardHandler(folder: string, socketUrl: (request: Request) => string): Handler {
  return async (context) => {
    const html = await readFile(join(folder, 'index.html'), 'utf8').catch((cause: unknown) => {
      throw new WindrowError('not-found', 'The dashboard has not been built: run "npm run build".', { cause });
    });
    const headers = {
      'Content-Security-Policy': policyFor(html, socketUrl(context.req.raw)),
      'Cache-Control': 'no-cache',
      'Referrer-Policy': 'no-referrer',
      'X-Content-Type-Options': 'nosniff',
      ETag: `"${digest(html)}"`,
    };
    return context.req.header('if-none-match') === headers.ETag
      ? context.body(null, 304, headers)
      : context.html(html, 200, headers);
  };
}
