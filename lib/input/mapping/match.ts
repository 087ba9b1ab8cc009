// Chooses the form of a message, or says which came closest.
import type { Config } from '../../core/config.ts';
import { quote } from '../../core/errors.ts';
import { allFormsOf, isFields, type MappedForm } from '../forms.ts';
import { NO_CAPTURES, type Origin, type Scope, scopeOf } from './sources.ts';

export interface Match {
  readonly form: MappedForm;
  /** One for each part of the message. An event has none. */
  readonly scopes: readonly Scope[];
}

function withTopic({ matchTopic }: MappedForm, scope: Scope): Scope | undefined {
  if (!matchTopic) return scope;
  const captures = scope.origin.topic === undefined ? undefined : matchTopic(scope.origin.topic);
  return captures && { ...scope, captures };
}

function scopesFor(form: MappedForm, message: Scope): Scope[] | undefined {
  const whole = withTopic(form, message);
  if (!whole || !form.conditions.every(({ holds }) => holds(whole))) return undefined;
  if (form.mapping.skip) return [];
  const isComplete = (scope: Scope): boolean => form.required.every(({ find }) => find(scope) !== undefined);
  if (!form.walk) return isComplete(whole) ? [whole] : undefined;
  const parts = form.walk(whole);
  // A topic or a condition says whose message it is. Without either, its shape must: so no part may be out of place.
  if (form.matchTopic || form.conditions.length > 0)
    return parts?.length === 0 || parts?.some(isComplete) ? parts : undefined;
  const fitsShape = form.values.path.length === 0 || parts?.every(({ levels }) => isFields(levels[0]));
  return fitsShape && parts?.some(isComplete) ? parts : undefined;
}

/** The first form that fits. Only a form with a topic fits a message that is no object. */
export function matchOf(message: unknown, origin: Origin, config: Config): Match | undefined {
  const scope = scopeOf(message, origin);
  for (const form of allFormsOf(config)) {
    const scopes = form.matchTopic || isFields(message) ? scopesFor(form, scope) : undefined;
    if (scopes) return { form, scopes };
  }
  return undefined;
}

interface Nearness {
  readonly form: MappedForm;
  readonly lacks: string[];
  readonly share: number;
}

function nearness(form: MappedForm, message: Scope): Nearness {
  const { topic, each } = form.mapping;
  const onTopic = withTopic(form, message);
  const whole = onTopic ?? message;
  const part = form.walk ? (form.walk(whole)?.[0] ?? whole) : whole;
  const unnamed = { ...part, captures: NO_CAPTURES, origin: {} };
  const blank = scopeOf({});
  const lacks = onTopic ? [] : [`a topic such as ${quote(topic)}`];
  // Only what the message itself has is a sign of its form, and a topic that fits is a strong one.
  let signs = topic && onTopic ? 3 : 0;
  for (const { label, holds } of form.conditions) {
    if (!holds(whole)) lacks.push(label);
    else if (!holds(blank)) signs++;
  }
  if (each && part === whole) lacks.push([each].flat().join('.'));
  for (const { label, find } of form.required) {
    const isFromTopic = topic?.includes(`{${label}`);
    if (find(part) === undefined && !isFromTopic && !lacks.includes(label)) lacks.push(label);
    else if (find(unnamed) !== undefined && find(blank) === undefined) signs++;
  }
  return { form, lacks, share: lacks.length > 0 ? signs / (signs + lacks.length) : 0 };
}

const ADVICE = new Map([['$device', "the device's name (give ?device=, or name the token)"]]);

/** Why a message fits no form. */
export function mismatchOf(message: unknown, origin: Origin, config: Config): string {
  if (!isFields(message)) {
    const advice = origin.topic === undefined ? '' : ', and no mapping is for its topic';
    return `the message is ${quote(message)}, not an object${advice}`;
  }
  const { form, lacks } = allFormsOf(config)
    .filter(({ mapping }) => !mapping.skip)
    .map((each) => nearness(each, scopeOf(message, origin)))
    .reduce((best, each) => (each.share > best.share ? each : best));
  const names = lacks.map((label) => ADVICE.get(label) ?? label);
  const lack = names.length === 1 ? `${names[0]} is missing` : `it lacks ${names.join(', ')}`;
  return `the message fits no form: the closest is ${form.name}, but ${lack}`;
}
