// Alerts, their rules, mutes and channels.

import * as z from 'zod';
import { acknowledge } from '../../alerts/acknowledge.ts';
import { checkChannel, healthOfChannels, ping } from '../../alerts/channels.ts';
import { feedWithEstimates } from '../../alerts/feed-with-estimates.ts';
import { listAlerts } from '../../alerts/listing.ts';
import { findMute, type Muted, readMutes, removeMute, storeMute } from '../../alerts/mutes.ts';
import { withRuleSaved } from '../../alerts/rules.ts';
import { tryRules } from '../../alerts/trial.ts';
import { authorizeSite, type Caller } from '../../auth/access.ts';
import { logged, type SettingChange } from '../../changes/logged.ts';
import type { Config } from '../../core/config/config.ts';
import { fitsPattern } from '../../core/config/metric-rules.ts';
import { quote, WindrowError } from '../../core/errors.ts';
import { nameSchema } from '../../core/readings/names.ts';
import { DAY, END_OF_TIME, formatTime } from '../../core/time/time.ts';
import { type AlertRule, alertRuleSchema, alertRulesSchema } from '../../core/wire/alert-rules.ts';
import {
  alertSchema,
  channelHealthSchema,
  MOST_ACKNOWLEDGED,
  MOST_NOTE_CHARACTERS,
  muteSchema,
  type RuleChanges,
  ruleChangesSchema,
  spellSchema,
} from '../../core/wire/alerts.ts';
import { conditionIn } from '../../formulas/condition.ts';
import { checkCondition, KnownSeries } from '../../formulas/names.ts';
import { keptSpanAt } from '../../queries/expiry.ts';
import { spanAt } from '../../queries/filter.ts';
import { readState } from '../../state/index.ts';
import {
  type Call,
  noInput,
  pageSchema,
  pagingShape,
  periodShape,
  type Route,
  route,
  selectionShape,
} from '../route.ts';
import { changeLoggedRules } from '../rule-changes.ts';
import { isKnown, visibleMutes, visibleRuleNames, visibleRules } from '../visibility.ts';

const flag = z.stringbool('must be true or false').default(false);
const note = z.string().max(MOST_NOTE_CHARACTERS, `must be at most ${MOST_NOTE_CHARACTERS} characters`).default('');
const mutedShape = { rule: nameSchema.optional(), site: nameSchema.optional(), device: nameSchema.optional() };

const nameOf = ({ name, token }: Caller): string => name ?? token ?? 'admin';

/** A mute without a site reaches every site. */
function authorizeMute(caller: Caller, site: string | undefined): void {
  if (site === undefined && caller.sites)
    throw new WindrowError('forbidden', 'The token is limited to some sites, so the mute must name one.');
  authorizeSite(caller, site);
}

async function muteEntry(ports: Call['ports'], muted: Muted, fate: string): Promise<SettingChange> {
  const { rule, site, device } = muted;
  const note = rule === undefined ? fate : `${quote(rule)}: ${fate}`;
  return {
    action: 'mute',
    sites: site === undefined ? undefined : [site],
    device,
    note,
    before: await findMute(ports, muted),
  };
}

function checkRule(config: Config, { name, of, metric, notify = [] }: AlertRule): void {
  for (const channel of notify) checkChannel(config, channel);
  const samples = config.batches.map(({ sample }) => sample);
  if (of !== 'estimate' || samples.some((sample) => fitsPattern(sample, metric))) return;
  const known = samples.join(', ') || 'none is configured';
  throw new WindrowError(
    'invalid',
    `The rule ${quote(name)} watches no lab sample. Only samples have estimates: ${known}.`,
  );
}

/** A slip in a `while` would silence its rule for good. */
async function checkConditions(
  { ports, caller }: Call,
  rules: readonly AlertRule[],
): Promise<Pick<RuleChanges, 'warnings'>> {
  const conditional = rules.filter((rule) => rule.while !== undefined);
  if (conditional.length === 0) return {};
  const warnings = await readState(ports, async (state) => {
    const known = new KnownSeries(state, caller.sites);
    const found: string[] = [];
    for (const rule of conditional) {
      const condition = conditionIn(rule.while!, `"while" of the rule ${quote(rule.name)}`);
      const watched = { ...rule, metrics: rule.metric === undefined ? [] : [rule.metric] };
      const unlessMeant = 'If it is yet to come, send it first';
      for (const clause of await checkCondition(known, condition, watched, { unlessMeant }))
        found.push(`The rule ${quote(rule.name)} cannot fire, since ${clause}`);
    }
    return found;
  });
  return warnings.length > 0 ? { warnings } : {};
}

function noSuchRule(name: string): WindrowError {
  return new WindrowError('not-found', `There is no rule ${quote(name)}.`);
}

/** A mistyped name would mute nothing, and nobody would know. */
async function checkMuted(
  { ports, caller }: Call,
  { rule, site, device }: z.infer<z.ZodObject<typeof mutedShape>>,
): Promise<void> {
  if ((rule ?? site ?? device) === undefined)
    throw new WindrowError('invalid', 'A mute needs a rule, a site or a device.');
  if (rule !== undefined && !(await visibleRuleNames(ports, caller.sites)).includes(rule)) throw noSuchRule(rule);
  if ((site ?? device) === undefined || (await isKnown(ports, site === undefined ? undefined : [site], device))) return;
  const named = [device && `device ${quote(device)}`, site && `site ${quote(site)}`].filter(Boolean).join(' at the ');
  const advice = named.includes('*') ? ' A mute takes names, not patterns.' : '';
  throw new WindrowError('not-found', `There are no readings of the ${named}.${advice}`);
}

export const alertRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/alerts',
    summary: 'Open alerts, the newest first, and then any others by their end, the latest first.',
    role: 'read',
    input: z.strictObject({
      rule: nameSchema.optional(),
      ...selectionShape,
      ...periodShape,
      all: flag.describe('Also those that have ended.'),
      withdrawn: flag.describe('Also those that were withdrawn.'),
      ...pagingShape,
      cursor: z
        .string()
        .regex(/^!?\d{15}\/\w{1,20}$/, 'is not one that this API gave')
        .optional(),
    }),
    output: pageSchema(alertSchema),
    handle(query, { ports, caller }) {
      authorizeSite(caller, query.site);
      const filter = {
        ...query,
        scope: caller.sites,
        statuses: [
          'open' as const,
          ...(query.all ? ['ended' as const] : []),
          ...(query.withdrawn ? ['withdrawn' as const] : []),
        ],
        spanAt: (site: string) => spanAt(ports.config, query, site),
        earliest: (query.from?.wall ?? 0) - DAY,
      };
      return listAlerts(ports, filter, query);
    },
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/acknowledge',
    summary: 'Record that somebody has seen some alerts, beside those who did before. It ends none.',
    role: 'write',
    input: z.strictObject({
      ids: z.array(z.string().max(100)).min(1).max(MOST_ACKNOWLEDGED),
      note,
      endedBy: z.iso.datetime().optional().describe('The latest of their ends, which makes old alerts quick to find.'),
    }),
    output: pageSchema(alertSchema),
    async handle({ ids, note, endedBy }, { ports, caller }) {
      const request = { ids, scope: caller.sites, endedBy: endedBy === undefined ? undefined : Date.parse(endedBy) };
      return {
        items: await acknowledge(ports, request, { at: formatTime(ports.host.now()), by: nameOf(caller), note }),
      };
    },
  }),
  route({
    method: 'GET',
    path: '/v1/alerts/rules',
    summary: "The rules that apply to the token's sites.",
    role: 'read',
    input: noInput,
    output: pageSchema(alertRuleSchema),
    handle: async (_input, { ports, caller }) => ({ items: await visibleRules(ports, caller.sites) }),
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/rules',
    summary: 'Replace all the rules or, with `keepOthers`, those of the same names.',
    role: 'admin',
    input: z.strictObject({ rules: alertRulesSchema, keepOthers: z.boolean().default(false) }),
    output: ruleChangesSchema,
    async handle({ rules, keepOthers }, call) {
      const { ports } = call;
      for (const rule of rules) checkRule(ports.config, rule);
      const checked = await checkConditions(call, rules);
      const changes = await changeLoggedRules(call, (current) => [
        ...new Map([...(keepOthers ? current : []), ...rules].map((rule) => [rule.name, rule])).values(),
      ]);
      return { ...changes, ...checked };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/rule',
    summary: "Add, change or rename one rule, unless that would undo somebody else's change.",
    role: 'admin',
    input: z.strictObject({
      rule: alertRuleSchema,
      replaces: alertRuleSchema.optional().describe('The rule as it was read. Without it, the rule must be new.'),
    }),
    output: ruleChangesSchema,
    async handle({ rule, replaces }, call) {
      checkRule(call.ports.config, rule);
      const checked = await checkConditions(call, [rule]);
      return { ...(await changeLoggedRules(call, (current) => withRuleSaved(current, rule, replaces))), ...checked };
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/alerts/rules',
    summary: 'Remove a rule, which ends its open alerts.',
    role: 'admin',
    input: z.strictObject({ name: nameSchema }),
    output: ruleChangesSchema,
    async handle({ name }, call) {
      const changes = await changeLoggedRules(call, (current) => current.filter((rule) => rule.name !== name));
      if (changes.removed.length === 0) throw noSuchRule(name);
      return changes;
    },
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/test',
    summary: 'What rules would have raised on the stored readings, by rule, site, device, metric and start.',
    role: 'read',
    input: z.strictObject({ rules: alertRulesSchema, ...periodShape, ...pagingShape }),
    output: z.object({
      items: z.array(spellSchema),
      next: z.string().optional().describe('Send the same request again with this as its `cursor`.'),
      watched: z.record(z.string(), z.int()).describe('By rule, how many series or devices this page began on.'),
    }),
    async handle(query, call) {
      const { ports, caller } = call;
      if (query.cursor === undefined) await checkConditions(call, query.rules);
      return readState(ports, (state) =>
        tryRules(
          { state, feedOf: feedWithEstimates(ports.lake) },
          { ...query, scope: caller.sites, spanAt: (site) => keptSpanAt(ports.config, query, site) },
        ),
      );
    },
  }),
  route({
    method: 'GET',
    path: '/v1/alerts/mutes',
    summary: 'The mutes in force.',
    role: 'read',
    input: noInput,
    output: pageSchema(muteSchema),
    handle: async (_input, { ports, caller }) => ({
      items: await visibleMutes(ports, caller.sites, await readMutes(ports)),
    }),
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/mutes',
    summary: 'Hold back the notices of a rule, a site or a device until a time.',
    role: 'write',
    input: z.strictObject({ ...mutedShape, until: z.iso.datetime({ offset: true }), note }),
    output: muteSchema,
    status: 201,
    async handle({ until, ...rest }, call) {
      const { ports, caller } = call;
      authorizeMute(caller, rest.site);
      const time = Date.parse(until);
      if (time <= ports.host.now())
        throw new WindrowError('invalid', `The mute would have ended already, at ${until}.`);
      await checkMuted(call, rest);
      const mute = { ...rest, until: formatTime(Math.min(time, END_OF_TIME - 1)), by: nameOf(caller) };
      const entry = { ...(await muteEntry(ports, mute, `muted until ${mute.until}`)), after: mute };
      await logged(ports, caller, entry, () => storeMute(ports, mute));
      return mute;
    },
  }),
  route({
    method: 'DELETE',
    path: '/v1/alerts/mutes',
    summary: 'End the mute that has exactly these names.',
    role: 'write',
    input: z.strictObject(mutedShape),
    output: z.object({}),
    async handle(muted, { ports, caller }) {
      authorizeMute(caller, muted.site);
      const entry = await muteEntry(ports, muted, 'ended');
      if (!entry.before) throw new WindrowError('not-found', 'No mute has exactly these names.');
      await logged(ports, caller, entry, () => removeMute(ports, muted));
      await ports.alerter.wake(ports.host.now());
      return {};
    },
  }),
  route({
    method: 'GET',
    path: '/v1/alerts/channels',
    summary: 'The channels and their health, without their addresses. A token for some sites sees those of its rules.',
    role: 'read',
    input: noInput,
    output: pageSchema(channelHealthSchema),
    async handle(_input, { ports, caller: { sites } }) {
      const own = sites && (await visibleRules(ports, sites)).flatMap(({ notify = [] }) => notify);
      return { items: (await healthOfChannels(ports)).filter(({ name }) => own?.includes(name) ?? true) };
    },
  }),
  route({
    method: 'POST',
    path: '/v1/alerts/ping',
    summary: 'Send a test notice to a channel, and wait until it is delivered.',
    role: 'admin',
    input: z.strictObject({ channel: nameSchema }),
    output: z.object({}),
    handle: ({ channel }, { ports }) => ping(ports, channel).then(() => ({})),
  }),
];
