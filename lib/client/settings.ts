import type { MetricChange, SeriesChange, Settings, SiteChange, SpecShare } from '../core/wire/settings.ts';
import type { Filter } from './arguments.ts';
import type { Transport } from './transport.ts';

/**
 * What lies over the configuration file. A client has it as `client.settings`. A change needs the role `admin`, applies
 * without a restart, and returns all the settings. A value that it leaves out stays, and null unsets one.
 */
export class SettingsClient {
  readonly #api: Transport;

  constructor(api: Transport) {
    this.#api = api;
  }

  /** What has been set for the token's sites. */
  get(): Promise<Settings> {
    return this.#api.request('GET', '/v1/settings');
  }

  /**
   * Sets a series' name, unit, spec limits or kind. A kind applies to all history.
   *
   * @example
   * await client.settings.setSeries({ site: 'rome', device: 'oven', metric: 'moisture', unit: '%', low: 4, high: 6 });
   */
  setSeries(change: SeriesChange): Promise<Settings> {
    return this.#set('series', change);
  }

  /** Sets a site's time zone or shifts. Stored readings keep their times. */
  setSite(change: SiteChange): Promise<Settings> {
    return this.#set('site', change);
  }

  /** Sets whether a metric is a lab result, on every device. */
  setMetric(change: MetricChange): Promise<Settings> {
    return this.#set('metric', change);
  }

  /**
   * Counts a series' readings in a period, by default in all time, and those of them within its spec limits.
   *
   * @throws WindrowError `not-found` if it has no limits
   */
  async withinSpec(
    filter: Filter & { readonly site: string; readonly device: string; readonly metric: string },
  ): Promise<Omit<SpecShare, 'next'>> {
    for (let cursor: string | undefined; ; ) {
      const { next, ...figures }: SpecShare = await this.#api.request('GET', '/v1/spec', {
        query: { ...filter, cursor },
      });
      if (next === undefined) return figures;
      cursor = next;
    }
  }

  #set(subject: string, body: object): Promise<Settings> {
    // JSON would turn NaN into null, which unsets a limit. As text it is refused by name.
    const text = JSON.stringify(body, (_key, value: unknown) =>
      typeof value === 'number' && !Number.isFinite(value) ? String(value) : value,
    );
    return this.#api.request('POST', `/v1/settings/${subject}`, { body: text, repeatable: true });
  }
}
