import type { JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { DAY, HOUR, parseIsoTime, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import { formatSpan, wallText } from '../common/format.ts';
import { type Place, showLast, showSpan } from '../common/place.ts';
import { fixedSpan, shifted } from '../common/range.ts';
import { Choices } from './controls.tsx';
import { IconButton } from './icon.tsx';
import { Note, Problem } from './states.tsx';

const HOURS = Array.from({ length: 24 }, (_, hour) => `${String(hour).padStart(2, '0')}:00`);

interface RangeBarProps {
  /** Lengths such as `24h`, or pairs of another period and the text of its button. */
  readonly presets: readonly (string | readonly [string, string])[];
  readonly last: string | undefined;
  /** Undefined for all time. */
  readonly span: Span | undefined;
  readonly zone: Zone;
  /** The span is a guess until the newest reading is known, so nothing may start from it. */
  readonly isPending?: boolean;
}

export function RangeBar({ presets, last, span, zone, isPending }: RangeBarProps): JSX.Element {
  const [open, setOpen] = useState(false);
  const anchor = useRef<HTMLDivElement>(null);
  const opener = useRef<HTMLButtonElement>(null);
  const close = (): void => {
    setOpen(false);
    opener.current?.focus();
  };
  useEffect(() => {
    if (!open) return;
    const stopper = new AbortController();
    const leave = ({ target }: Event): void => {
      if (!anchor.current!.contains(target as Node)) setOpen(false);
    };
    addEventListener('pointerdown', leave, stopper);
    addEventListener('focusin', leave, stopper);
    addEventListener('keydown', ({ key }) => key === 'Escape' && close(), stopper);
    return () => stopper.abort();
  }, [open]);

  const choices = presets.map((each) => (typeof each === 'string' ? ([each, each] as const) : each));
  const shift = (direction: -1 | 1) => () => span && showSpan(shifted(span, direction, zone));
  return (
    <>
      {choices.length > 0 && <Choices label="Period" choices={choices} value={last} onPick={showLast} />}
      <div class="anchor range" ref={anchor}>
        <div class="joined">
          <IconButton icon="left" label="Earlier" disabled={isPending || !span} onClick={shift(-1)} />
          <button
            type="button"
            title="Choose a range"
            disabled={isPending}
            aria-expanded={open}
            ref={opener}
            onClick={() => setOpen(!open)}
          >
            {span ? formatSpan(span.from, span.to, zone) : 'Choose a range'}
          </button>
          <IconButton
            icon="right"
            label="Later"
            disabled={isPending || !span || span.to > Date.now()}
            onClick={shift(1)}
          />
        </div>
        {open && <RangeForms span={span ?? { from: Date.now() - DAY, to: Date.now() }} zone={zone} onDone={close} />}
      </div>
    </>
  );
}

/** Says so if the address names a range that cannot be read, since the page then shows another. */
export function UnreadRange({ place, zone }: { place: Place; zone: Zone }): JSX.Element | null {
  if (!(place.from ?? place.to) || fixedSpan(place, zone)) return null;
  return (
    <Note warn>
      The range in the address is not shown. It needs a start and a later end, as in
      from=2024-03-05&amp;to=2024-03-06T12:00.
    </Note>
  );
}

function RangeForms({ span, zone, onDone }: { span: Span; zone: Zone; onDone: () => void }): JSX.Element {
  // The fields keep their first values, so that a moving range does not overwrite what is being typed.
  const [[from, to, day]] = useState(() =>
    [span.from, span.to, span.to - 1].map((time) => wallText(time, zone).slice(0, 16)),
  );
  const [problem, setProblem] = useState<string>();
  const submit =
    (spanOf: (field: (name: string) => string) => Span) =>
    (event: Event): void => {
      event.preventDefault();
      const form = new FormData(event.currentTarget as HTMLFormElement);
      const chosen = spanOf((name) => String(form.get(name)));
      if (chosen.from < chosen.to) {
        showSpan(chosen);
        onDone();
      } else setProblem('The end must be after the start.');
    };
  const instant = (text: string): number => zone.instantOf(parseIsoTime(text)!);
  const limits = { min: '1970-01-01T00:00', max: '9999-01-01T00:00', required: true };
  const dayOrHour = submit((field) => {
    const start = instant(`${field('day')}T${field('hour') || '00:00'}`);
    return { from: start, to: field('hour') ? start + HOUR : zone.startOfDay(start + 1.5 * DAY) };
  });
  return (
    <div class="popup forms">
      <form onSubmit={dayOrHour}>
        <label>
          Day
          <input type="date" name="day" defaultValue={day!.slice(0, 10)} min="1970-01-01" max="9999-01-01" required />
        </label>
        <label>
          Hour
          <select name="hour">
            <option value="">All day</option>
            {HOURS.map((hour) => (
              <option key={hour}>{hour}</option>
            ))}
          </select>
        </label>
        <button type="submit">Show day or hour</button>
      </form>
      <form onSubmit={submit((field) => ({ from: instant(field('from')), to: instant(field('to')) }))}>
        <label>
          From
          <input type="datetime-local" name="from" defaultValue={from} {...limits} />
        </label>
        <label>
          To
          <input type="datetime-local" name="to" defaultValue={to} {...limits} />
        </label>
        <button type="submit">Show range</button>
      </form>
      <Problem text={problem} />
    </div>
  );
}
