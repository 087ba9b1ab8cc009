// The messages of the work queue, and the ports that jobs use.

import * as z from 'zod';
import type { Config } from '../core/config/config.ts';
import type { ObjectStore, Ports } from '../core/ports.ts';
import { dayRangeSchema } from '../core/wire/jobs.ts';
import { bookmarkSchema } from '../state/index.ts';

/** All that a task of the daily job uses, so that it can run on a thread. */
export interface TaskPorts {
  readonly config: Config;
  readonly lake: Pick<ObjectStore, 'get' | 'put' | 'list'>;
  /** Tests lower this, so that a few readings exercise the code for huge days. */
  readonly readingsPerTask?: number;
}

export interface JobPorts
  extends Pick<
      Ports,
      'config' | 'host' | 'table' | 'pages' | 'lake' | 'readings' | 'results' | 'queue' | 'catalog' | 'backlog'
    >,
    Pick<TaskPorts, 'readingsPerTask'> {
  /** Tests lower this, so that devices with a few readings get roll-ups. */
  readonly readsWorthRollingUp?: number;
  /** Called when a daily job has nothing left to do. */
  readonly onDailyDone?: () => void;
  /**
   * May run a task elsewhere, such as on a thread, and return its outcome. If it returns undefined, the caller runs it.
   */
  readonly offload?: (message: TaskWork, task: unknown, config: Ports['config']) => Promise<unknown> | undefined;
}

/** How many readings a task holds in memory at once, and so how many a compacted file has at most. */
export const READINGS_PER_TASK = 500_000;

export function budgetOf({ readingsPerTask = READINGS_PER_TASK }: TaskPorts): number {
  return readingsPerTask;
}

/** Carried from message to message. `restarts` counts the times that the job had to plan again. */
const jobSchema = z.object({
  id: z.string(),
  restarts: z.int(),
  /** Of a repair: whether to copy the whole state to the lake, whatever the check finds. */
  all: z.boolean().optional(),
});
export type Job = z.infer<typeof jobSchema>;

const stageSchema = z.object({
  run: z.string(),
  step: z.enum([
    'split',
    'compact',
    'derive',
    'estimate',
    'rollup',
    'replay',
    'announce',
    'check',
    'refill',
    'calculate',
    'forget',
    'expire',
    'discard',
    'scrub',
  ]),
  tasks: z.int(),
  /** About how many readings the tasks will process, if that is known. */
  readings: z.int().optional(),
});
/** One fan-out of a run. */
export type Stage = z.infer<typeof stageSchema>;

export const workSchema = z.discriminatedUnion('do', [
  /** The schedule sends just `{"do": "daily"}`. */
  z.object({ do: z.literal('daily'), job: jobSchema.optional(), redo: dayRangeSchema.optional() }),
  z.object({ do: z.literal('derive'), job: jobSchema }),
  z.object({ do: z.literal('rebuild'), job: jobSchema }),
  z.object({ do: z.literal('replay'), job: jobSchema }),
  z.object({ do: z.literal('repair'), job: jobSchema }),
  z.object({ do: z.literal('backfill'), job: jobSchema }),
  z.object({ do: z.literal('purge'), job: jobSchema, generation: z.int() }),
  z.object({
    do: z.literal('task'),
    job: jobSchema,
    stage: stageSchema,
    index: z.int(),
    resume: bookmarkSchema.optional(),
  }),
  z.object({ do: z.literal('join'), job: jobSchema, stage: stageSchema }),
]);
export type Work = z.infer<typeof workSchema>;

export type TaskWork = Extract<Work, { do: 'task' }>;

export function enqueue({ queue }: Pick<Ports, 'queue'>, work: readonly Work[], delay?: number): Promise<void> {
  return queue.send(
    work.map((each) => JSON.stringify(each)),
    delay,
  );
}
