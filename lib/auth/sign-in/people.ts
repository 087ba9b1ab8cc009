// Turns what a provider says of a person into a name, a role and sites.

import * as z from 'zod';
import type { PeopleRule, SignInConfig } from '../../core/config/sign-in.ts';
import { validate, WindrowError } from '../../core/errors.ts';
import { nameProblem, normalizeName } from '../../core/readings/names.ts';
import type { PersonSession } from '../../core/wire/sign-in.ts';

export type Person = Pick<PersonSession, 'name' | 'subject' | 'role' | 'sites'>;
export type Claims = Readonly<Record<string, unknown>>;

const HIGHEST_FIRST = ['admin', 'write', 'read'] as const;

/** Providers differ in what they send, so a claim of another type counts as absent. */
const optionalText = z.string().min(1).optional().catch(undefined);
const claimsSchema = z.object({
  sub: z.string().min(1).max(255),
  name: optionalText,
  email: optionalText,
  // Cognito passes on another provider's verdict as text.
  email_verified: z.literal([true, 'true']).optional().catch(undefined),
  'cognito:username': optionalText,
  preferred_username: optionalText,
});

/** `toLowerCase` alone would turn the Kelvin sign into "k", and so one address into another. */
const lowerAscii = (text: string): string => text.replace(/[A-Z]/g, (letter) => letter.toLowerCase());

function fitsAddress({ email: pattern }: PeopleRule, address: string | undefined): boolean {
  if (pattern === undefined || address === undefined) return false;
  const compared = pattern.startsWith('*@') ? address.replace(/^[^@]+@/, '*@') : address;
  return lowerAscii(compared) === lowerAscii(pattern);
}

/** People can often change their own display name, so it never stands without the account that it belongs to. */
function nameOf(display: string | undefined, account: string, subject: string): string {
  const names = [...(display && display !== account ? [`${display} (${account})`] : []), account];
  const printable = names.map((name) => normalizeName(name.replace(/[\p{Cc}\p{Bidi_Control}]/gu, ' ')));
  return printable.find((name) => !nameProblem(name)) ?? encodeURI(subject.toWellFormed()).slice(0, 200);
}

/**
 * The person gets the highest role among the rules that match, at the sites of all the matching rules with that role.
 * @param claims of an ID token that has been checked
 * @throws WindrowError `forbidden` if no rule matches
 */
export function personOf(
  { people, groupsClaim }: Pick<SignInConfig, 'people' | 'groupsClaim'>,
  claims: Claims,
): Person {
  const { sub: subject, email, ...known } = validate(claimsSchema, claims, 'ID token');
  const verified = known.email_verified ? email : undefined;
  const account = verified ?? known['cognito:username'] ?? known.preferred_username ?? subject;
  const name = nameOf(known.name, account, subject);
  const groups: unknown[] = [claims[groupsClaim] ?? []].flat();
  const matching = people.filter((rule) => (rule.group ? groups.includes(rule.group) : fitsAddress(rule, verified)));
  const role = HIGHEST_FIRST.find((each) => matching.some((rule) => rule.role === each));
  if (!role) {
    const hints = [
      people.some((rule) => fitsAddress(rule, email)) && `The provider has not verified the address ${email}.`,
      groups.length === 0 && people.some(({ group }) => group) && `The provider named no groups in "${groupsClaim}".`,
    ];
    throw new WindrowError(
      'forbidden',
      [`${name} has no access here: ask an admin.`, ...hints.filter(Boolean)].join(' '),
    );
  }
  // A lower role's sites are left out, since the one role of a session would hold there too.
  const lists = matching.filter((rule) => rule.role === role).map(({ sites }) => sites);
  const sites = lists.every((list) => list !== undefined) ? [...new Set(lists.flat())] : undefined;
  return { name, subject, role, sites };
}
