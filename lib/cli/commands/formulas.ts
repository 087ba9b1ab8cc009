// `windrow formulas apply`, `list` and `test`.
import type { Command } from 'commander';
import { pause, type Transport } from '../../client/transport.ts';
import { formulaTrialPages } from '../../client/trial.ts';
import { pagesOfObjects } from '../../core/exports/columns.ts';
import {
  describeFormula,
  FORMULA_FIELDS,
  type FormulaChanges,
  type FormulaList,
  formulasSchema,
} from '../../core/wire/formulas.ts';
import { type Reading, readingSchema } from '../../core/wire/rows.ts';
import { listFileHelp, readListFile } from '../list-file.ts';
import { type ListingOptions, printRows, withArrangement, withFileFormat } from '../listing.ts';
import { checkPeriod, type FormatOptions, withFormat, withPeriod } from '../options.ts';
import { Output } from '../output.ts';
import { type TargetOptions, usingTarget, withTargetOptions } from '../target.ts';
import { print, showProgress, tell, warn } from '../terminal.ts';

function progressOf({ state, tasks, tasksDone = 0, error }: NonNullable<FormulaList['backfill']>): string {
  if (state === 'failed')
    return `The formulas do not cover all history. ${error ?? 'Their backfill has failed.'} Apply them again to go on.`;
  return `Working out the history${tasks === undefined ? '' : `: ${tasksDone} of ${tasks} tasks done`}.`;
}

/** Whether there was anything to wait for. */
export async function awaitBackfill(api: Transport): Promise<boolean> {
  for (let delay = 20, hasWaited = false; ; delay = Math.min(delay * 1.1, 1_000), hasWaited = true) {
    const { backfill } = await api.request<FormulaList>('GET', '/v1/formulas');
    if (!backfill) return hasWaited;
    if (backfill.state === 'failed') throw new Error(progressOf(backfill));
    showProgress(progressOf(backfill));
    await pause(delay);
  }
}

async function apply(file: string, options: TargetOptions): Promise<void> {
  const formulas = await readListFile(file, formulasSchema, 'formulas');
  await usingTarget(
    options,
    async ({ api }) => {
      const request = { body: { formulas }, repeatable: true };
      const { added, changed, removed, warnings } = await api.request<FormulaChanges>('POST', '/v1/formulas', request);
      for (const formula of added) tell(`Added ${describeFormula(formula)}.`);
      for (const formula of changed) tell(`Changed ${describeFormula(formula)}.`);
      // In full, since it may be a colleague's, and in no file here.
      for (const formula of removed) tell(`Removed ${JSON.stringify(formula)}`);
      for (const warning of warnings) warn(warning);
      const hasChanged = added.length + changed.length + removed.length > 0;
      if (!hasChanged) tell('The formulas are as they were.');
      if ((await awaitBackfill(api)) || hasChanged) tell('The results cover all history.');
    },
    'write',
  );
}

function list(options: TargetOptions & FormatOptions): Promise<void> {
  return usingTarget(options, async ({ api, live }) => {
    const { items, backfill } = await api.request<FormulaList>('GET', '/v1/formulas');
    // Without a server, opening the folder has said so.
    if (backfill && live) tell(progressOf(backfill));
    // As they were written, so that they can be applied again.
    if (options.format === 'json') return print(items.map((formula) => `${JSON.stringify(formula)}\n`).join(''));
    const output = new Output(options.format, FORMULA_FIELDS);
    await output.objects(items.map((each) => ({ ...each, inputs: each.inputs && JSON.stringify(each.inputs) })));
    await output.end();
  });
}

async function test(file: string, options: ListingOptions): Promise<void> {
  const formulas = await readListFile(file, formulasSchema, 'formulas');
  await usingTarget(options, async ({ api, config }) => {
    const { from, to } = options;
    const giving = new Set<string>();
    async function* readings(): AsyncGenerator<Reading[]> {
      for await (const { items, warnings } of formulaTrialPages(api, { formulas, from, to })) {
        for (const warning of warnings) warn(warning);
        for (const { metric } of items) giving.add(metric);
        yield items;
      }
    }
    await printRows(pagesOfObjects(readingSchema.shape, readings()), options, config);
    for (const formula of formulas.filter(({ metric }) => !giving.has(metric)))
      warn(`the formula for ${describeFormula(formula)} gives no value${from || to ? ' in this period' : ''}.`);
  });
}

export function formulasCommand(program: Command): void {
  const formulas = program.command('formulas').description('calculate series from others');
  withTargetOptions(formulas.command('apply').description('replace the formulas with those in a file, for all history'))
    .argument('<file>', listFileHelp('formulas'))
    .action(apply);
  withTargetOptions(withFormat(formulas.command('list', { isDefault: true }).description('print the formulas'))).action(
    list,
  );
  const trial = formulas.command('test').description('print the readings that formulas would give, and store nothing');
  withTargetOptions(withArrangement(withFileFormat(withPeriod(trial))))
    .argument('<file>', listFileHelp('formulas'))
    .hook('preAction', () => checkPeriod(trial.opts()))
    .action(test);
}
