import type { Formula, FormulaChanges } from '../core/wire/formulas.ts';
import type { Reading } from '../core/wire/rows.ts';
import { AlertMethods } from './alert-methods.ts';
import type { Filter } from './arguments.ts';
import type { Transport } from './transport.ts';
import { formulaTrialPages } from './trial.ts';

/** The client's methods for formulas. */
export class FormulaMethods extends AlertMethods {
  readonly #api: Transport;

  constructor(api: Transport) {
    super(api);
    this.#api = api;
  }

  /** Yields the formulas that can apply to the token's sites. */
  formulas(): AsyncGenerator<Formula> {
    return this.#api.rows('/v1/formulas');
  }

  /**
   * Replaces all the formulas. New readings get results at once, and a job works out the past. Needs the role `admin`.
   *
   * @throws WindrowError `invalid` if a formula is wrong, or `conflict` if its name has readings. Nothing changes then.
   * @example
   * await client.applyFormulas([{ device: 'oven*', metric: 'deltaT', formula: 'outlet - inlet' }]);
   */
  applyFormulas(formulas: readonly Formula[]): Promise<FormulaChanges> {
    return this.#api.request('POST', '/v1/formulas', { body: { formulas }, repeatable: true });
  }

  /** Yields the readings that formulas would give in a period, by default in all. It stores nothing. */
  async *testFormulas(
    formulas: readonly Formula[],
    { from, to }: Pick<Filter, 'from' | 'to'> = {},
  ): AsyncGenerator<Reading> {
    for await (const { items } of formulaTrialPages(this.#api, { formulas, from, to })) yield* items;
  }
}
