// The second half of planning a move: works out what the picked readings' new places hold, and which old ones stay empty.

import { storedAt } from '../changes/stored.ts';
import { changing, narrowed, type Swap } from '../changes/swaps.ts';
import { groupBy } from '../core/collections.ts';
import { DELETED } from '../core/readings/deletions.ts';
import { indexAt, type Value } from '../core/readings/series.ts';
import { overlaps } from '../core/time/time.ts';
import { readState } from '../state/index.ts';
import { checkWrites, countKeptOut, intakeConfig } from './checks.ts';
import { readDraft, withDraft } from './drafts.ts';
import type { EditPorts, EditRecord } from './record.ts';
import { tallied } from './tally.ts';

type PickedValue = (metric: string, time: number) => Value | undefined;

/**
 * Finds picked readings one shift before or after those of the present part. It asks the drafts and not the state, so that
 * a reading which has come since cannot make two parts disagree.
 */
async function pickedNearby(ports: EditPorts, edit: EditRecord): Promise<PickedValue> {
  const { picking, destination, inputs, position } = edit;
  const { site, device, metric = picking!.metric, shift } = destination!;
  if (site !== picking!.site || device !== picking!.device || metric !== picking!.metric) return () => undefined;
  const { from, to } = inputs[position]!;
  const near = inputs.filter((each) => [shift, -shift].some((by) => overlaps(each, { from: from + by, to: to + by })));
  const drafts = await Promise.all(near.map((each) => readDraft(ports, edit, each)));
  const byMetric = groupBy(
    drafts.flatMap(({ swaps }) => swaps),
    (swap) => swap.metric,
  );
  return (name, time) => {
    const swap = byMetric.get(name)?.find(({ times }) => times[0]! <= time && time <= times.at(-1)!);
    const index = swap && indexAt(swap, time);
    return swap?.times[index!] === time ? swap.before[index!] : undefined;
  };
}

export async function place(ports: EditPorts, edit: EditRecord): Promise<EditRecord> {
  const { site, device, metric, shift } = edit.destination!;
  const { swaps: picked } = await readDraft(ports, edit, edit.inputs[edit.position]!);
  const moved = picked.map(
    (swap): Swap => ({
      ...{ site, device, metric: metric ?? swap.metric },
      ...{ times: swap.times.map((time) => time + shift), before: [], after: swap.before },
    }),
  );
  checkWrites(await intakeConfig(ports), ports.host.now(), moved, shift);
  const [pickedAt, stored] = await Promise.all([
    pickedNearby(ports, edit),
    readState(ports, (state) => storedAt(state, moved)),
  ]);
  let overwritten = 0;
  // A place that has its new value already stays in the plan, since it must still have it when the source is deleted.
  const arrivals = moved.map((swap, which) => {
    const before = swap.times.map((time, index) => {
      const leaving = pickedAt(swap.metric, time);
      const there = stored[which]!.values[index]!;
      if (leaving === undefined && there !== DELETED && there !== swap.after[index]) overwritten++;
      return leaving ?? there;
    });
    return { ...swap, before };
  });
  const departures = picked.flatMap((swap) =>
    narrowed(swap, (index) => pickedAt(swap.metric, swap.times[index]! - shift) === undefined),
  );
  const swaps = [...arrivals, ...departures];
  const tally = tallied(edit.tally, [], { overwritten, keptOut: countKeptOut(ports.config, changing(swaps)) });
  const drafted = await withDraft(ports, edit, 'plan', { swaps, tally, position: edit.position + 1 });
  return drafted.position < edit.inputs.length ? drafted : { ...drafted, next: 'await consent', position: 0 };
}
