import * as z from 'zod';
import { DAY, parseDuration } from '../time/time.ts';
import { durationText } from './schemas.ts';

const FOREVER = 'forever';
const length = durationText(DAY, 36_500 * DAY);

export const keptFor = z.string('must be a duration in quotes, such as "400d"').superRefine((text, context) => {
  for (const { message } of text === FOREVER ? [] : (length.safeParse(text).error?.issues ?? []))
    context.addIssue({ code: 'custom', message: `${message}, or "${FOREVER}"` });
});

/** A rejected record may name no site, and one change may span many, so only readings have a retention by site. */
export const siteRetentionSchema = z.strictObject({ readings: keptFor.optional() });

export const retentionSchema = siteRetentionSchema.extend({
  changes: keptFor.optional(),
  rejected: keptFor.optional(),
});
export type Retention = z.infer<typeof retentionSchema>;

/** The keys of the configuration that hold a retention. */
export interface Retentions {
  readonly retention?: Retention | undefined;
  readonly sites: Readonly<Record<string, { readonly retention?: Pick<Retention, 'readings'> | undefined }>>;
}

/** For how many milliseconds something is kept, which may be infinite. Without `site`, at every site that sets none. */
export function retentionOf({ retention, sites }: Retentions, what: keyof Retention, site?: string): number {
  const own = what === 'readings' && site !== undefined && Object.hasOwn(sites, site) ? sites[site] : undefined;
  return parseDuration(own?.retention?.readings ?? retention?.[what] ?? FOREVER) ?? Number.POSITIVE_INFINITY;
}

export function hasRetention({ retention, sites }: Retentions): boolean {
  return retention !== undefined || Object.values(sites).some((site) => site.retention);
}
