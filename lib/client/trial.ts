import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { Spell } from '../core/wire/alerts.ts';
import type { Formula } from '../core/wire/formulas.ts';
import type { Page } from '../core/wire/page.ts';
import type { Reading } from '../core/wire/rows.ts';
import type { Transport } from './transport.ts';

export interface TrialPage extends Page<Spell> {
  /** By rule, how many series or devices this page began on. */
  watched: Record<string, number>;
}

interface Period {
  readonly from?: Date | string | undefined;
  readonly to?: Date | string | undefined;
}

async function* postedPages<Answer extends Page<unknown>>(
  api: Transport,
  path: string,
  trial: object,
  signal?: AbortSignal,
): AsyncGenerator<Answer> {
  let cursor: string | undefined;
  do {
    const page = await api.request<Answer>('POST', path, { body: { ...trial, cursor }, repeatable: true, signal });
    yield page;
    cursor = page.next;
  } while (cursor !== undefined);
}

/** Tries rules on the stored readings. */
export function trialPages(
  api: Transport,
  trial: Period & { rules: readonly AlertRule[] },
  signal?: AbortSignal,
): AsyncGenerator<TrialPage> {
  return postedPages(api, '/v1/alerts/test', trial, signal);
}

/** Tries formulas on the stored readings. */
export function formulaTrialPages(
  api: Transport,
  trial: Period & { formulas: readonly Formula[] },
  signal?: AbortSignal,
): AsyncGenerator<Page<Reading> & { warnings: string[] }> {
  return postedPages(api, '/v1/formulas/test', trial, signal);
}
