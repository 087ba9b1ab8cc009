// Spreads a step's tasks over the queue, and joins their outcomes. Any message may come twice, late or never, so a
// step's plan, tasks and outcomes are stored as files, whose content does not depend on which worker writes them.

import pMap from 'p-map';
import * as z from 'zod';
import type { ObjectStore } from '../core/ports.ts';
import { decodeDocument, encodeDocument } from '../core/storage/documents.ts';
import { listOwn, workFolder } from '../lake/index.ts';
import type { Bookmark } from '../state/index.ts';
import { enqueue, type Job, type JobPorts, type Stage, type TaskWork } from './messages.ts';
import { noteProgress, outcomesFolder } from './status.ts';

/** What a task returns when it has more work than fits one message. A new message resumes it at the bookmark. */
export class Unfinished {
  readonly resume: Bookmark;

  constructor(resume: Bookmark) {
    this.resume = resume;
  }
}

/** One step of a job: the schemas of its files, and the work of one task. */
export interface JobStep<Plan, Task, Outcome, WorkPorts = JobPorts> {
  readonly name: Stage['step'];
  readonly plan: z.ZodType<Plan>;
  readonly task: z.ZodType<Task>;
  readonly outcome: z.ZodType<Outcome>;
  /** Must be idempotent: if it runs again, it writes the same content to each file and returns the same outcome. */
  work(ports: WorkPorts, task: Task, message: TaskWork): Promise<Outcome | Unfinished>;
}

export interface PlannedStep<Plan, Task> {
  /** Names the work folder and the output folders. A job makes one run or several, and each commits on its own. */
  readonly run: string;
  /** What the join needs to know. */
  readonly plan: Plan;
  /** Made one at a time, since together they can be large. */
  readonly tasks: readonly (() => Task)[];
  /** About how many readings the tasks will process, if that is known. */
  readonly readings?: number;
}

export interface FinishedStep<Plan, Outcome> {
  readonly run: string;
  readonly plan: Plan;
  readonly outcomes: Outcome[];
}

/** A step, and what its job does when every task is done. That join may run more than once. */
export interface JoinedStep<Plan = unknown, Outcome = unknown> {
  readonly step: JobStep<Plan, unknown, Outcome>;
  join(ports: JobPorts, job: Job, finished: FinishedStep<Plan, Outcome>): Promise<void>;
}

export function after<Plan, Task, Outcome>(
  step: JobStep<Plan, Task, Outcome>,
  join: JoinedStep<Plan, Outcome>['join'],
): JoinedStep {
  return { step, join } as JoinedStep;
}

const CONCURRENT_FILES = 16;

const planKey = ({ run, step }: Stage): string => `${workFolder(run)}${step}/plan.json`;
const taskKey = ({ run, step }: Stage, index: number): string => `${workFolder(run)}${step}/tasks/${index}.json`;
const outcomeKey = (stage: Stage, index: number): string => `${outcomesFolder(stage)}${index}.json`;
const joinerKey = ({ run, step }: Stage): string => `${workFolder(run)}${step}/joiner.json`;

async function read<Content>(lake: ObjectStore, key: string, schema: z.ZodType<Content>): Promise<Content | undefined> {
  const stored = await lake.get(key);
  return stored && decodeDocument(stored.data, schema, 'work file');
}

/** Starts a step's tasks. */
export async function fanOut<Plan, Task, Outcome>(
  ports: JobPorts,
  job: Job,
  step: JobStep<Plan, Task, Outcome>,
  { run, plan, tasks, readings }: PlannedStep<Plan, Task>,
): Promise<void> {
  const stage = { run, step: step.name, tasks: tasks.length, readings };
  await ports.lake.put(planKey(stage), encodeDocument(plan));
  await pMap(tasks, (task, index) => ports.lake.put(taskKey(stage, index), encodeDocument(task())), {
    concurrency: CONCURRENT_FILES,
  });
  await noteProgress(ports, job, { run, step: stage.step, tasks: stage.tasks });
  await enqueue(
    ports,
    tasks.length > 0 ? tasks.map((_, index) => ({ do: 'task', job, stage, index })) : [{ do: 'join', job, stage }],
  );
}

/** Runs one task, and queues the join if it is the last to finish. It does nothing if the run's files were swept. */
export async function runTask(ports: JobPorts, { step }: JoinedStep, message: TaskWork): Promise<void> {
  const { lake } = ports;
  const { job, stage, index } = message;
  if (!(await lake.get(outcomeKey(stage, index)))) {
    const task = await read(lake, taskKey(stage, index), step.task);
    if (task === undefined) return;
    const outcome = await (ports.offload?.(message, task, ports.config) ?? step.work(ports, task, message));
    if (outcome instanceof Unfinished) return enqueue(ports, [{ ...message, resume: outcome.resume }]);
    await lake.put(outcomeKey(stage, index), encodeDocument(outcome));
  }
  // The task that finishes last sees every outcome. Listing them is skipped until the highest-numbered task is done.
  const mayBeLast = index === stage.tasks - 1 || (await lake.get(outcomeKey(stage, stage.tasks - 1)));
  if (!mayBeLast || (await listOwn(lake, outcomesFolder(stage))).length < stage.tasks) return;
  // Tasks that finish together all get here. Only one may queue the join, or the next step's work would be repeated.
  await lake.putIf(joinerKey(stage), encodeDocument(index), undefined);
  if ((await read(lake, joinerKey(stage), z.int())) === index) await enqueue(ports, [{ do: 'join', job, stage }]);
}

export async function runJoin(ports: JobPorts, { step, join }: JoinedStep, job: Job, stage: Stage): Promise<void> {
  const plan = await read(ports.lake, planKey(stage), step.plan);
  const outcomes = await pMap(
    Array.from({ length: stage.tasks }, (_, index) => outcomeKey(stage, index)),
    (key) => read(ports.lake, key, step.outcome),
    { concurrency: CONCURRENT_FILES },
  );
  if (plan === undefined || outcomes.includes(undefined)) return;
  await join(ports, job, { run: stage.run, plan, outcomes });
}

const MAX_RESTARTS = 20;

/** Has a job plan again, because its plan no longer holds. It throws once the job has restarted too often. */
export function restart(
  ports: JobPorts,
  job: Job,
  from: 'daily' | 'derive' | 'replay' | 'repair' | 'backfill',
  cause: string,
): Promise<void> {
  if (job.restarts >= MAX_RESTARTS) throw new Error(`The job gave up after planning ${MAX_RESTARTS} times: ${cause}.`);
  return enqueue(ports, [{ do: from, job: { ...job, restarts: job.restarts + 1 } }]);
}
