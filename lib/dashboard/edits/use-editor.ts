// Asks the server for edits one at a time, and remembers the last for Undo.
import { useRef, useState } from 'preact/hooks';
import { newKey, requestEdit } from '../../client/edits.ts';
import type { Transport } from '../../client/transport.ts';
import type { Edit } from '../../core/wire/edits.ts';
import { announce, type Readings } from '../answers/cache.ts';
import { type Outcome, outcomeOf, outcomeOfError } from './outcome.ts';

export interface Intent {
  /** The readings that it may change. */
  readonly readings: Readings;
  /** What it does, as a sentence in the past tense. */
  readonly summary: string;
  /** Must name the same edit's id each time, so that a retry after a lost answer makes no second edit. */
  readonly send: () => Promise<Edit>;
}

export interface LastChange {
  readonly intent: Intent;
  readonly outcome: Outcome;
  /** Set once Undo has been pressed. `id` is that of its edit. */
  readonly undo?: Outcome & { readonly id: string };
}

export interface Editor {
  readonly last: LastChange | undefined;
  readonly busy: boolean;
  /** Rejects if the server refuses, and the last Undo then stays. Any other outcome goes into `last`. */
  readonly make: (intent: Intent) => Promise<void>;
  /** Asks again for the last change, whose answer was lost. */
  readonly retry: () => Promise<void>;
  readonly undo: () => Promise<void>;
  readonly dismiss: () => void;
}

export function useEditor(api: Transport): Editor {
  const [last, setLast] = useState<LastChange>();
  const [busy, setBusy] = useState(false);
  // A second click can come before `busy` is drawn.
  const sending = useRef(false);
  const attempt = async ({ readings, send }: Intent): Promise<Outcome> => {
    sending.current = true;
    setBusy(true);
    const outcome = await send().then(outcomeOf, outcomeOfError);
    sending.current = false;
    setBusy(false);
    announce(readings);
    return outcome;
  };
  return {
    last,
    busy,
    async make(intent) {
      if (sending.current) throw new Error('The last change is still under way. Try again in a moment.');
      const outcome = await attempt(intent);
      const isRefused = outcome.verdict === 'failed' && !outcome.entry;
      if (!isRefused || last?.intent === intent) setLast({ intent, outcome });
      if (isRefused) throw new Error(outcome.problem);
    },
    async retry() {
      if (last && !sending.current) setLast({ ...last, outcome: await attempt(last.intent) });
    },
    async undo() {
      const change = last?.outcome.entry;
      if (!change || sending.current) return;
      // An edit that has failed gives the same answer for good, so only an unanswered one keeps its id.
      const id = last.undo?.verdict === 'unanswered' ? last.undo.id : newKey();
      const outcome = await attempt({ ...last.intent, send: () => requestEdit(api, { action: 'undo', change, id }) });
      setLast({ ...last, undo: { ...outcome, id } });
    },
    dismiss: () => setLast(undefined),
  };
}
