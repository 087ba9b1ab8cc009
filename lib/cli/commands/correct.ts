import type { Command } from 'commander';
import { clockTimeSchema } from '../../core/config/schemas.ts';
import { quote } from '../../core/errors.ts';
import { DELETED } from '../../core/readings/deletions.ts';
import { type DeviceId, nameSchema } from '../../core/readings/names.ts';
import type { EditOptions } from '../edits/carry-out.ts';
import { numberSchema } from '../edits/pick.ts';
import { checkedBy, once, withConsent, withNote } from '../options.ts';
import { usingTarget, withTargetOptions } from '../target.ts';
import { tell, UsageError } from '../terminal.ts';

interface CorrectOptions extends DeviceId, EditOptions {
  readonly metric: string;
  readonly time: string;
  readonly value: string;
}

async function correct(options: CorrectOptions): Promise<void> {
  // Loaded only now, so that no other command waits for them.
  const { askConsent, makeEdit, outcomeOf, planEdit, tellPlan } = await import('../edits/carry-out.ts');
  const { formerRows } = await import('../edits/reversal.ts');
  const { isLabel } = await import('../../input/label-text.ts');
  const { site, device, metric, time, note } = options;
  await usingTarget(
    options,
    async ({ api, config }) => {
      const value = isLabel(config, options, metric) ? options.value : numberSchema.safeParse(options.value).data;
      if (value === undefined) throw new UsageError('--value must be a number, such as 4.25.');
      const planned = await planEdit(api, {
        action: 'correct',
        readings: [{ site, device, metric, time, value }],
        note,
      });
      if (planned.plan.count === 0) return tell(`The reading is ${quote(value)} already, so nothing was changed.`);
      tellPlan('corrects', planned.plan, config);
      for await (const [row] of formerRows(api, planned.id)) {
        const [former] = row!.values;
        tell(
          former === DELETED ? 'There is no reading at that time, so this adds one.' : `It is ${quote(former)} now.`,
        );
      }
      await askConsent(options);
      tell(outcomeOf(await makeEdit(api, planned.id), 'corrected', `The reading is ${quote(value)}.`));
    },
    'edit',
  );
}

export function correctCommand(program: Command): void {
  const command = program
    .command('correct')
    .description('give one reading another value, whichever clock it was sent by')
    .requiredOption('--site <name>', 'the site of the reading', once(nameSchema))
    .requiredOption('--device <name>', 'its device', once(nameSchema))
    .requiredOption('--metric <name>', 'its metric', once(nameSchema))
    .requiredOption('--time <time>', "its time, in the site's zone unless it has an offset", checkedBy(clockTimeSchema))
    .requiredOption('--value <value>', 'the right value, or the right text of a label');
  withTargetOptions(withNote(withConsent(command))).action(correct);
}
