// The state of an import. It outlives the Import page, so that one can look at the readings and still undo them.
import { useEffect, useRef, useState } from 'preact/hooks';
import { pause, type Transport } from '../../client/transport.ts';
import { messageOf } from '../../core/errors.ts';
import { Question } from '../../input/files/questions.ts';
import { announce, isOutage } from '../answers/cache.ts';
import { type Answer, useAnswer } from '../answers/use-answer.ts';
import { visit } from '../common/place.ts';
import { type Outcome, outcomeOf } from '../edits/outcome.ts';
import { checkedOptions, type ImportOptions } from './import-options.ts';
import { readFiles, type Understood } from './read-files.ts';
import { type Effects, Upload } from './upload.ts';

/** The milliseconds to wait for another keystroke before the files are read again. */
const TYPING_PAUSE = 200;

/** How far the reading of the files has come. It is empty while an option is wrong. */
export interface ImportPreview {
  readonly progress?: string;
  readonly question?: Question;
  readonly problem?: string;
  /** Whether the problem lies with the server, and not with the files. */
  readonly isOutage?: boolean;
  readonly understood?: Understood;
  readonly upload?: Upload;
}

export interface Transfer {
  readonly action: 'send' | 'undo';
  /** From 0 to 1 while it is under way, and then undefined. */
  readonly share?: number;
  readonly problem?: string;
  /** Set if a send did not start, because it would lose more values than the page had said. */
  readonly held?: Effects;
  readonly sent?: Effects;
  readonly undone?: Outcome;
}

export interface Import {
  readonly files: readonly File[];
  readonly options: ImportOptions;
  readonly outcome: ImportPreview;
  /** Whether these files have been understood under any options yet. */
  readonly hasPreviewed: boolean;
  readonly forecast: Pick<Answer<Effects | undefined>, 'value' | 'error'>;
  readonly transfer: Transfer | undefined;
  /** Whether readings are on their way or stored, so that the options can no longer change. */
  readonly isLocked: boolean;
  /** False once all is sent, and while an undo has not ended, since that could take the new send back too. */
  readonly canSend: boolean;
  /** Whether Send was pressed while the files were being read, and waits for that. */
  readonly isQueued: boolean;
  /** Set while other files wait for consent, because opening them would leave this import unfinished. */
  readonly waiting: { readonly open: () => void; readonly cancel: () => void } | undefined;
  readonly open: (files: readonly File[]) => void;
  readonly setOptions: (options: ImportOptions) => void;
  readonly send: () => void;
  readonly undo: () => void;
}

/** A file may be dropped on any page. The browser would otherwise leave the dashboard to show it. */
function useDrop(open: Import['open']): void {
  const latest = useRef(open);
  latest.current = open;
  useEffect(() => {
    const onDrag = (event: DragEvent): void => {
      if (!event.dataTransfer?.types.includes('Files')) return;
      event.preventDefault();
      if (event.type !== 'drop') return;
      latest.current([...event.dataTransfer.files]);
      visit({ page: 'import' });
    };
    const stopper = new AbortController();
    for (const type of ['dragover', 'drop'] as const) addEventListener(type, onDrag, { signal: stopper.signal });
    return () => stopper.abort();
  }, []);
}

/** Reads the files whenever they or the options change. */
function useReading(api: Transport, files: readonly File[], options: ImportOptions): ImportPreview {
  const [read, setRead] = useState<{ outcome: ImportPreview; files: readonly File[]; options: ImportOptions }>();
  const checked = checkedOptions(options);
  useEffect(() => {
    if (files.length === 0 || !checked) return;
    const stopper = new AbortController();
    const show = (outcome: ImportPreview): void => {
      if (!stopper.signal.aborted) setRead({ outcome, files, options });
    };
    const names = files.map(({ name }) => name);
    pause(TYPING_PAUSE)
      .then(() => readFiles(api, files, checked, (progress) => show({ progress }), stopper.signal))
      .then(
        (understood) => show({ understood, upload: new Upload(api, understood.rows, names) }),
        (error: unknown) => {
          show(
            error instanceof Question ? { question: error } : { problem: messageOf(error), isOutage: isOutage(error) },
          );
        },
      );
    return () => stopper.abort();
  }, [files, options]);
  if (!checked) return {};
  // What was read under other options must not be sent, even for the moment before the effect runs.
  return read?.files === files && read.options === options ? read.outcome : { progress: 'Reading' };
}

/** Asks the browser to warn before the page is closed. */
function useLeaveWarning(isWanted: boolean): void {
  useEffect(() => {
    const stopper = new AbortController();
    if (isWanted) addEventListener('beforeunload', (event) => event.preventDefault(), { signal: stopper.signal });
    return () => stopper.abort();
  }, [isWanted]);
}

export function useImport(api: Transport): Import {
  const [files, setFiles] = useState<readonly File[]>([]);
  const [options, setOptions] = useState<ImportOptions>({});
  const [transfer, setTransfer] = useState<Transfer>();
  const [queuedFor, setQueuedFor] = useState<ImportOptions>();
  const [waiting, setWaiting] = useState<readonly File[]>();
  /** Rises whenever the last forecast no longer applies. */
  const [round, setRound] = useState(0);
  const previewed = useRef<readonly File[]>(undefined);
  // A second click can come before the progress is drawn.
  const busy = useRef(false);
  const outcome = useReading(api, files, options);
  const { upload, progress } = outcome;
  if (upload) previewed.current = files;
  const isUnderWay = transfer?.share !== undefined;
  const isUnfinished = transfer?.problem !== undefined && upload?.isBegun === true;
  useLeaveWarning(isUnderWay || isUnfinished);

  const canSend = !transfer?.sent && (transfer?.action !== 'undo' || transfer.undone !== undefined);
  const wantsForecast = upload !== undefined && canSend;
  const answer = useAnswer({
    key: ['import forecast', round, wantsForecast],
    load: async (signal) => (wantsForecast ? upload.forecast(signal) : undefined),
  });
  const forecast = transfer?.held ? { value: transfer.held, error: undefined } : answer;

  const run = async (
    action: Transfer['action'],
    work: (onProgress: (share: number) => void) => Promise<Partial<Transfer>>,
  ): Promise<void> => {
    if (busy.current) return;
    busy.current = true;
    setTransfer({ action, share: 0 });
    const end = await work((share) => setTransfer({ action, share })).catch((error: unknown) => ({
      problem: messageOf(error),
    }));
    busy.current = false;
    setTransfer({ action, ...end });
    setRound((before) => before + 1);
    announce({});
  };
  const send = (): void => {
    setQueuedFor(progress ? options : undefined);
    if (!upload) return;
    void run('send', async (onProgress) => {
      // Somebody may have stored values since the page looked.
      const now = await upload.forecast();
      const { replaced = 0, overwritten = 0 } = forecast.value ?? {};
      return now.replaced > replaced || now.overwritten > overwritten
        ? { held: now }
        : { sent: await upload.send(onProgress) };
    });
  };
  const isQueued = queuedFor === options;
  useEffect(() => {
    if (isQueued && !progress) send();
  }, [isQueued, progress]);

  const change = (next: ImportOptions): void => {
    setOptions(next);
    setTransfer(undefined);
    setRound((before) => before + 1);
  };
  const openNow = (dropped: readonly File[]): void => {
    const { site, device, timeZone, siteZone } = options;
    setFiles(dropped);
    setWaiting(undefined);
    change({ site, device, timeZone, ...(siteZone && { siteZone }) });
  };
  const open = (dropped: readonly File[]): void => {
    if (busy.current || dropped.length === 0) return;
    if (isUnfinished) setWaiting(dropped);
    else openNow(dropped);
  };
  useDrop(open);
  return {
    files,
    options,
    outcome,
    hasPreviewed: previewed.current === files,
    forecast,
    transfer,
    isLocked: isUnderWay || upload?.isBegun === true,
    canSend: canSend && !isUnderWay,
    isQueued,
    waiting: waiting && { open: () => openNow(waiting), cancel: () => setWaiting(undefined) },
    open,
    setOptions: change,
    send,
    undo: () =>
      void (upload && run('undo', async (onProgress) => ({ undone: outcomeOf(await upload.undo(onProgress)) }))),
  };
}
