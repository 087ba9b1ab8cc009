import { afterAll, beforeAll } from 'vitest';
import { startEmbedded } from '../helpers/embedded.ts';
import { startReceiver } from '../helpers/receiver.ts';
import { acceptanceSuite } from './suite.ts';
import { ACCEPTANCE_CONFIG } from './target.ts';

export function embeddedAcceptance(state: object) {
  let embedded: Awaited<ReturnType<typeof startEmbedded>>;
  let receiver: Awaited<ReturnType<typeof startReceiver>>;

  beforeAll(async () => {
    receiver = await startReceiver();
    embedded = await startEmbedded({ ...ACCEPTANCE_CONFIG, state, channels: { ops: { url: receiver.url } } });
  });
  afterAll(() => embedded.close().finally(receiver.close));

  acceptanceSuite(() => ({
    url: embedded.url,
    token: embedded.token,
    putOnStream: (records) =>
      embedded.pipeline.readings.put(records.map((data) => ({ key: 'test', data: Buffer.from(data) }))),
    runsSql: true,
    receiver,
  }));
}
