// The worker thread that lib/embedded/threads/threads.ts starts. Its own ports are the configuration and the lake's files.

import { parentPort, workerData } from 'node:worker_threads';
import { systemHost } from '../lib/core/host.ts';
import { FileStore } from '../lib/embedded/stores/objects.ts';
import { borrowPorts } from '../lib/embedded/threads/lent-ports.ts';
import {
  answerOf,
  type Delivery,
  joinSend,
  splitRecords,
  type ThreadSetup,
  type ToThread,
} from '../lib/embedded/threads/thread-messages.ts';
import { lowerPriority } from '../lib/embedded/threads/thread-priority.ts';
import { PORTABLE_STEPS } from '../lib/jobs/daily/sequence.ts';
import type { TaskPorts } from '../lib/jobs/messages.ts';
import { decodeSend } from '../lib/server/decode-send.ts';
import { Memory } from '../lib/state/index.ts';
import { aggregate } from '../lib/streams/aggregate.ts';
import { archive } from '../lib/streams/archive.ts';

const { config, root, scratch, givesWay } = workerData as ThreadSetup;
if (givesWay) lowerPriority();
const ports: TaskPorts = { config, lake: new FileStore(root, scratch) };
const memory = new Memory();

function deliver({ to, records, channel, now }: Delivery): Promise<unknown> {
  const startedAt = performance.now();
  const host = { ...systemHost, now: () => now + Math.round(performance.now() - startedAt) };
  const consume = to === 'aggregator' ? aggregate : archive;
  return consume({ ...ports, ...borrowPorts(channel), host, memory }, splitRecords(records));
}

function perform(request: ToThread): unknown {
  if ('decode' in request) return joinSend(decodeSend(config, request.decode));
  if ('records' in request) return deliver(request);
  const { message, task, overlay } = request;
  const taskPorts = { ...ports, config: { ...config, ...overlay } };
  return PORTABLE_STEPS.find(({ name }) => name === message.stage.step)!.work(taskPorts, task, message);
}

parentPort!.on('message', async (request: ToThread) => parentPort!.postMessage(await answerOf(() => perform(request))));
