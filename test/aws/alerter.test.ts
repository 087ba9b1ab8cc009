import { expect, test } from 'vitest';
import { QueuedAlerter } from '../../lib/aws/alerter.ts';
import { memoryPorts } from '../helpers/memory.ts';

/** Plays the queue for ten minutes. Each round asks for the next a minute later, and its clock is `skew` behind. */
async function roundsAfter(wakes: number, skew: number) {
  const ports = memoryPorts();
  const { clock } = ports;
  const messages = [];
  const queue = { send: async ([body], delay) => void messages.push({ ...JSON.parse(body), due: clock.now + delay }) };
  const start = clock.now;
  for (let wake = 0; wake < wakes; wake++, clock.now += 100) await new QueuedAlerter(ports, queue).wake(clock.now);
  let rounds = 0;
  for (; messages.sort((a, b) => a.due - b.due)[0]?.due < start + 630_000; rounds++) {
    const { at, due } = messages.shift();
    clock.now = due - skew;
    await new QueuedAlerter(ports, queue, at).wake(clock.now + 60_000);
  }
  return { rounds, queued: messages.length };
}

test.each([0, 200])('many wakes leave one chain of rounds, which lasts with a clock %i ms behind', async (skew) => {
  expect(await roundsAfter(20, skew)).toEqual({ rounds: 20 + 10, queued: 1 });
});
