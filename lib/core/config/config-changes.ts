import { type Config, parseConfig, type WindrowConfig, writtenConfig } from './config.ts';

const LONGEST_SHOWN = 120;

/** Describes each setting that differs, except `aws`, as in `timeZone from "UTC" to "Europe/Rome"`. */
export function configChanges(before: WindrowConfig, after: WindrowConfig): string[] {
  const was = parseConfig(before);
  const is = parseConfig(after);
  const show = (written: WindrowConfig, parsed: Config, key: keyof WindrowConfig): string => {
    const text = JSON.stringify(written[key] ?? writtenConfig(parsed)[key]) ?? 'its default';
    return text.length > LONGEST_SHOWN ? `${text.slice(0, LONGEST_SHOWN)}...` : text;
  };
  return (Object.keys({ ...was, ...is }) as (keyof WindrowConfig)[])
    .filter((key) => key !== 'aws' && JSON.stringify(was[key]) !== JSON.stringify(is[key]))
    .map((key) =>
      // A channel's URL and people's addresses may be worth keeping out of logs.
      key === 'channels' || key === 'signIn' ? key : `${key} from ${show(before, was, key)} to ${show(after, is, key)}`,
    );
}
