import type { Selection } from '../core/readings/selection.ts';
import type { AlertRule } from '../core/wire/alert-rules.ts';
import type { Alert, Spell } from '../core/wire/alerts.ts';
import type { Filter } from './arguments.ts';
import { follow } from './live.ts';
import { openSocket } from './socket.ts';
import type { Transport } from './transport.ts';
import { trialPages } from './trial.ts';
import { WriteMethods } from './write-methods.ts';

/** The client's methods for alerts and their rules. */
export class AlertMethods extends WriteMethods {
  readonly #api: Transport;

  constructor(api: Transport) {
    super(api);
    this.#api = api;
  }

  /**
   * Yields the open alerts, the newest first, and with `all` then those that have ended. With `from` or `to`, an alert
   * is left out unless it reaches into that period.
   *
   * @example
   * for await (const { rule, device, peak } of client.alerts({ site: 'rome' })) console.log(rule, device, peak);
   */
  alerts({ all, ...filter }: Filter & { readonly rule?: string; readonly all?: boolean } = {}): AsyncGenerator<Alert> {
    return this.#api.rows('/v1/alerts', { ...filter, all: all?.toString() });
  }

  /**
   * Like {@link watch}, but for alerts: `onAlert` gets those that are open, and then each change. An alert that ends
   * while the connection is lost is not sent.
   */
  watchAlerts(
    selection: Selection,
    onAlert: (alert: Alert) => void,
    { signal }: { signal: AbortSignal },
  ): Promise<void> {
    const onAlerts = (alerts: Alert[]): void => {
      for (const alert of alerts) onAlert(alert);
    };
    return follow({ api: this.#api, openSocket, selection, onAlerts, signal });
  }

  /**
   * Records that somebody has seen an alert, and returns it. Earlier acknowledgements are kept, and an open alert
   * stays open. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if the token's sites have no such alert
   */
  async acknowledgeAlert(id: string, { note }: { readonly note?: string } = {}): Promise<Alert> {
    const options = { body: { ids: [id], note }, repeatable: true };
    return (await this.#api.request<{ items: Alert[] }>('POST', '/v1/alerts/acknowledge', options)).items[0]!;
  }

  /**
   * Holds back the notices of the alerts that have the given names, until a time with an offset. A later mute of the
   * same names replaces it. Needs the role `write`.
   *
   * @throws WindrowError `not-found` if there is no such rule, site or device
   */
  async muteAlerts(mute: {
    readonly rule?: string;
    readonly site?: string;
    readonly device?: string;
    readonly until: Date | string;
    readonly note?: string;
  }): Promise<void> {
    await this.#api.request('POST', '/v1/alerts/mutes', { body: mute, repeatable: true });
  }

  /** Yields the alert rules that can apply to the token's sites. */
  alertRules(): AsyncGenerator<AlertRule> {
    return this.#api.rows('/v1/alerts/rules');
  }

  /**
   * Replaces all the alert rules or, with `keepOthers`, those of the same names. Needs the role `admin`.
   *
   * @throws WindrowError `invalid` if a rule is wrong, or names an unknown channel. Nothing changes then.
   * @example
   * await client.applyAlertRules([{ name: 'too hot', metric: 'heat', above: 200, for: '5m' }]);
   */
  async applyAlertRules(
    rules: readonly AlertRule[],
    { keepOthers }: { readonly keepOthers?: boolean } = {},
  ): Promise<void> {
    await this.#api.request('POST', '/v1/alerts/rules', { body: { rules, keepOthers }, repeatable: true });
  }

  /** Yields what rules would have raised on the stored readings of a period, by default all. It tells nobody. */
  async *testAlertRules(
    rules: readonly AlertRule[],
    { from, to }: Pick<Filter, 'from' | 'to'> = {},
  ): AsyncGenerator<Spell> {
    for await (const { items } of trialPages(this.#api, { rules, from, to })) yield* items;
  }
}
