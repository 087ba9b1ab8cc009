import { useEffect, useMemo, useRef, useState } from 'preact/hooks';
import { SECOND } from '../../core/time/time.ts';

/** Calls `react` whenever `inputs` change, but not for their first values. */
export function useOnChange(react: () => void, inputs: readonly unknown[]): void {
  const started = useRef(false);
  useEffect(() => {
    if (started.current) react();
    started.current = true;
  }, inputs);
}

/** A number that changes after each interval, and so draws the component again. */
export function useTick(interval: number): number {
  const [tick, setTick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTick((count) => count + 1), interval);
    return () => clearInterval(timer);
  }, [interval]);
  return tick;
}

/** The current time. The component is drawn again every second. */
export function useNow(): number {
  useTick(SECOND);
  return Date.now();
}

/** The value or, while `isAwaited`, the last one that there was. A page then does not flash empty between two. */
export function useLastOf<Value>(value: Value | undefined, isAwaited: boolean): Value | undefined {
  const last = useRef(value);
  if (value !== undefined || !isAwaited) last.current = value;
  return last.current;
}

/** State that is dropped when `owner` changes, such as a dialog that belongs to one range. */
export function useStateOf<Value>(owner: unknown): [Value | undefined, (value: Value | undefined) => void] {
  const turn = useMemo(() => Symbol(), [JSON.stringify(owner)]);
  const [state, setState] = useState<{ turn: symbol; value: Value | undefined }>();
  return [state?.turn === turn ? state.value : undefined, (value) => setState({ turn, value })];
}
