// Lets a consumer run on a thread. The state's stores stay on the main thread, which is their only writer, and the
// consumer calls them through a channel, as it would call DynamoDB.
import type { MessagePort } from 'node:worker_threads';
import { entry } from '../../core/collections.ts';
import type { Item, Key, ObjectStore, OutgoingRecord, Ports, SortRange } from '../../core/ports.ts';
import { type Answer, answerOf, outcomeOf } from './thread-messages.ts';

export type LentPorts = Pick<Ports, 'table' | 'pages'> & {
  readonly readings: Pick<Ports['readings'], 'put'>;
  readonly results: Pick<Ports['results'], 'put'>;
  readonly alerter: Pick<Ports['alerter'], 'wake'>;
};

/** Posting a message is costly, so calls share one. With many more, each thread would sit idle while the other works. */
const CALLS_PER_MESSAGE = 32;

function batchedPost<Message>(channel: MessagePort): (message: Message) => void {
  const waiting: Message[] = [];
  const flush = (): void => {
    if (waiting.length > 0) channel.postMessage(waiting.splice(0));
  };
  return (message) => {
    if (waiting.push(message) === 1) setImmediate(flush);
    else if (waiting.length === CALLS_PER_MESSAGE) flush();
  };
}

type Queries = Map<number, AsyncIterator<Item[]>>;

function callsOn({ table, pages, readings, results, alerter }: LentPorts, queries: Queries) {
  return {
    getItems: (keys: readonly Key[]) => table.get(keys),
    putItem: (item: Item) => table.put(item),
    deleteItems: (keys: readonly Key[]) => table.delete(keys),
    /** The first call with an id begins that query. Undefined after its last page. */
    async nextItems(id: number, partition: string, range?: SortRange): Promise<Item[] | undefined> {
      const page = await entry(queries, id, () => table.query(partition, range)[Symbol.asyncIterator]()).next();
      if (!page.done) return page.value;
      queries.delete(id);
      return undefined;
    },
    async endQuery(id: number): Promise<void> {
      const query = queries.get(id);
      queries.delete(id);
      await query?.return?.();
    },
    getPage: (...args: Parameters<ObjectStore['get']>) => pages.get(...args),
    putPage: (...args: Parameters<ObjectStore['put']>) => pages.put(...args),
    putPageIf: (...args: Parameters<ObjectStore['putIf']>) => pages.putIf(...args),
    listPages: (prefix: string) => pages.list(prefix),
    deletePages: (keys: readonly string[]) => pages.delete(keys),
    deletePageIf: (key: string, version: string) => pages.deleteIf(key, version),
    putReadings: (records: readonly OutgoingRecord[]) => readings.put(records),
    putResults: (records: readonly OutgoingRecord[]) => results.put(records),
    wakeAlerter: (at: number) => alerter.wake(at),
  };
}

type Calls = ReturnType<typeof callsOn>;
type Call = [id: number, name: keyof Calls, args: unknown[]];
type Reply = [id: number, answer: Answer];

/** Answers a thread's calls, until the channel is closed. */
export function lendPorts(ports: LentPorts, channel: MessagePort): void {
  const queries: Queries = new Map();
  const calls = callsOn(ports, queries);
  const reply = batchedPost<Reply>(channel);
  channel.on('message', (batch: Call[]) => {
    for (const [id, name, args] of batch)
      void answerOf(() => Reflect.apply(calls[name], calls, args)).then((answer) => reply([id, answer]));
  });
  // A delivery that failed may have left queries open.
  channel.on('close', () => void Promise.allSettled([...queries.keys()].map(calls.endQuery)));
}

/** The other end of `lendPorts`. */
export function borrowPorts(channel: MessagePort): LentPorts {
  const send = batchedPost<Call>(channel);
  const unanswered = new Map<number, (answer: Answer) => void>();
  let lastId = 0;
  channel.on('message', (batch: Reply[]) => {
    for (const [id, answer] of batch) {
      unanswered.get(id)!(answer);
      unanswered.delete(id);
    }
  });
  const remote = <Name extends keyof Calls>(name: Name): Calls[Name] =>
    ((...args: unknown[]) =>
      new Promise<Answer>((resolve) => {
        unanswered.set(++lastId, resolve);
        send([lastId, name, args]);
      }).then(outcomeOf)) as Calls[Name];

  async function* query(partition: string, range?: SortRange): AsyncGenerator<Item[]> {
    const id = ++lastId;
    const next = (): Promise<Item[] | undefined> => remote('nextItems')(id, partition, range);
    let page = await next();
    try {
      for (; page; page = await next()) yield page;
    } finally {
      if (page) await remote('endQuery')(id);
    }
  }
  return {
    table: { get: remote('getItems'), put: remote('putItem'), delete: remote('deleteItems'), query },
    pages: {
      get: remote('getPage'),
      put: remote('putPage'),
      putIf: remote('putPageIf'),
      list: remote('listPages'),
      delete: remote('deletePages'),
      deleteIf: remote('deletePageIf'),
    },
    readings: { put: remote('putReadings') },
    results: { put: remote('putResults') },
    alerter: { wake: remote('wakeAlerter') },
  };
}
