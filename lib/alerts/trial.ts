// Tries rules on stored readings. It stores nothing, and tells nobody.

import * as z from 'zod';
import { fitsPattern } from '../core/config/metric-rules.ts';
import { compareNames } from '../core/readings/names.ts';
import { inScope, type Scope } from '../core/readings/selection.ts';
import { decodeCursor, encodeCursor } from '../core/text/cursors.ts';
import { SECOND, type Span } from '../core/time/time.ts';
import { type AlertRule, conditionOf, type Subject, watches, watchesDevice } from '../core/wire/alert-rules.ts';
import type { Spell } from '../core/wire/alerts.ts';
import type { Page } from '../core/wire/page.ts';
import type { State } from '../state/index.ts';
import { findSpells, type Sources } from './find-spells.ts';
import { spellRow } from './tracks.ts';

/** How long one request goes on reading. */
const WORKING_TIME = 5 * SECOND;

/** Where a trial goes on: a rule's index, a subject, and perhaps a time within it and the spell that is open there. */
const bookmarkSchema = z.object({
  rule: z.int().min(0),
  subject: z.object({ site: z.string(), device: z.string(), metric: z.string() }),
  from: z.int().optional(),
  open: z.object({ start: z.int(), peak: z.object({ time: z.int(), value: z.number() }).optional() }).optional(),
});
type Bookmark = z.infer<typeof bookmarkSchema>;

function compareSubjects(a: Subject, b: Subject): number {
  return compareNames(a.site, b.site) || compareNames(a.device, b.device) || compareNames(a.metric, b.metric);
}

async function* subjectsOf(state: State, rule: AlertRule, scope: Scope, first?: Subject): AsyncGenerator<Subject> {
  for (const site of await state.sites()) {
    if (!inScope(scope, site) || !fitsPattern(site, rule.site) || compareNames(site, first?.site ?? '') < 0) continue;
    for (const { device, latest } of await state.latestAt([site])) {
      if (!watchesDevice(rule, { site, device })) continue;
      for (const metric of ['', ...latest.map((each) => each.metric)]) {
        const subject = { site, device, metric };
        if (rule.of === 'estimate' && !state.config.batches.some(({ sample }) => sample === metric)) continue;
        if (watches(rule, subject) && (!first || compareSubjects(subject, first) >= 0)) yield subject;
      }
    }
  }
}

export interface Trial {
  readonly rules: readonly AlertRule[];
  readonly scope: Scope;
  spanAt(site: string): Span;
  readonly cursor?: string | undefined;
  readonly limit: number;
}

/** The alerts that the rules would have raised, had they been applied at the start of the period. */
export async function tryRules(
  sources: Sources,
  { rules, scope, spanAt, cursor, limit }: Trial,
): Promise<Page<Spell> & { watched: Record<string, number> }> {
  const { state } = sources;
  const { host } = state;
  const deadline = host.now() + WORKING_TIME;
  const start = cursor === undefined ? undefined : decodeCursor(cursor, bookmarkSchema);
  const items: Spell[] = [];
  const counts = new Map<string, number>();
  const page = (next?: Bookmark) => ({ items, next: next && encodeCursor(next), watched: Object.fromEntries(counts) });
  for (let index = start?.rule ?? 0; index < rules.length; index++) {
    const rule = rules[index]!;
    const resumed = index === start?.rule ? start : undefined;
    for await (const subject of subjectsOf(state, rule, scope, resumed?.subject)) {
      const span = spanAt(subject.site);
      const { from = span.from, open } = resumed && compareSubjects(subject, resumed.subject) === 0 ? resumed : {};
      if (items.length >= limit || (counts.size > 0 && host.now() > deadline)) return page({ rule: index, subject });
      counts.set(rule.name, (counts.get(rule.name) ?? 0) + Number(from === span.from));
      await state.requireReadings(subject, { from, to: span.to });
      const asOf = Math.min(span.to, host.now());
      const search = { from, to: span.to, open, asOf, most: limit - items.length, deadline };
      const { found, resumeAt } = await findSpells(sources, conditionOf(rule), subject, search);
      const unfinished = resumeAt !== undefined && found.at(-1)?.end === undefined ? found.pop() : undefined;
      for (const spell of found) items.push(spellRow(rule.name, subject, spell));
      if (resumeAt !== undefined) return page({ rule: index, subject, from: resumeAt, open: unfinished });
    }
  }
  return page();
}
