import type { JSX } from 'preact';
import { useId, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { FORMULA_LIMITS } from '../../core/limits.ts';
import { FUNCTION_NAMES, nameInFormula } from '../../core/text/formula-words.ts';
import { matches } from '../answers/labels.ts';

const MOST_OFFERED = 8;
/** What stands before the caret: whole names in backticks and texts in quotes, then the name that is being typed. */
const NAME_AT_CARET = /^(?:`[^`]*`|"[^"]*"|[^`"])*?(`[^`]*|[\p{L}_][\p{L}\p{N}_]*)$/u;

/** A metric that an expression may use. `name` is what the page calls it. */
export interface Word {
  readonly metric: string;
  readonly name: string;
}

interface Completion {
  readonly text: string;
  readonly hint: string;
}

function completionsOf(typed: string, words: readonly Word[]): Completion[] {
  const wanted = typed.replace(/^`/, '');
  const metrics = [...new Map(words.map((word) => [word.metric, word])).values()]
    .filter(({ metric, name }) => matches(wanted, metric, name))
    .map(({ metric, name }) => ({ text: nameInFormula(metric), hint: name === metric ? '' : name }));
  const functions = ['if', ...FUNCTION_NAMES]
    .filter((name) => name.startsWith(typed))
    .map((name) => ({ text: `${name}(`, hint: 'function' }));
  const rank = ({ text }: Completion): number => (text.replace(/^`/, '').startsWith(wanted) ? 0 : 1);
  const all = [...metrics, ...functions].sort((a, b) => rank(a) - rank(b));
  // A whole name needs no completion, and Enter must then submit it.
  return all.some(({ text }) => text === typed) ? [] : all.slice(0, MOST_OFFERED);
}

interface ExpressionProps {
  readonly label: string;
  readonly value: string;
  readonly placeholder: string;
  readonly words: readonly Word[];
  readonly onInput: (value: string) => void;
  /** Called on Enter, and when the focus leaves. */
  readonly onDone?: () => void;
}

/** A field for a formula or a condition, which offers to complete the name at the caret. */
export function ExpressionInput({ label, value, placeholder, words, onInput, onDone }: ExpressionProps): JSX.Element {
  const id = useId();
  const input = useRef<HTMLInputElement>(null);
  /** Where the caret was after the last keystroke. Undefined while nothing is offered. */
  const [caret, setCaret] = useState<number>();
  const [active, setActive] = useState(0);
  const wantedCaret = useRef<number>(undefined);
  useLayoutEffect(() => {
    if (wantedCaret.current !== undefined) input.current!.setSelectionRange(wantedCaret.current, wantedCaret.current);
    wantedCaret.current = undefined;
  });
  const typed = caret === undefined ? undefined : NAME_AT_CARET.exec(value.slice(0, caret))?.[1];
  const offered = typed === undefined ? [] : completionsOf(typed, words);
  const complete = ({ text }: Completion): void => {
    const before = value.slice(0, caret! - typed!.length) + text;
    wantedCaret.current = before.length;
    onInput(before + value.slice(caret));
    setCaret(undefined);
  };
  const onKeyDown = (event: KeyboardEvent): void => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (offered.length === 0) {
      if (event.key === 'Enter') onDone?.();
      return;
    }
    if (step) setActive((active + step + offered.length) % offered.length);
    else if (event.key === 'Enter') complete(offered[active]!);
    else if (event.key === 'Escape') setCaret(undefined);
    else if (/^(Arrow|Home|End)/.test(event.key)) return void setCaret(undefined);
    else return;
    event.preventDefault();
  };
  return (
    <div class="picker expression">
      <label for={id}>{label}</label>
      <input
        id={id}
        ref={input}
        role="combobox"
        autocomplete="off"
        autocapitalize="off"
        spellcheck={false}
        aria-expanded={offered.length > 0}
        aria-controls={`${id}-list`}
        aria-activedescendant={offered.length > 0 ? `${id}-${active}` : undefined}
        aria-invalid={value.length > FORMULA_LIMITS.characters}
        placeholder={placeholder}
        value={value}
        onKeyDown={onKeyDown}
        onClick={() => setCaret(undefined)}
        onBlur={() => {
          setCaret(undefined);
          onDone?.();
        }}
        onInput={({ currentTarget }) => {
          onInput(currentTarget.value);
          setCaret(currentTarget.selectionStart ?? undefined);
          setActive(0);
        }}
      />
      {offered.length > 0 && (
        <div
          class="popup options"
          id={`${id}-list`}
          role="listbox"
          tabIndex={-1}
          onMouseDown={(event) => event.preventDefault()}
        >
          {offered.map((completion, index) => (
            <button
              type="button"
              role="option"
              tabIndex={-1}
              key={completion.text}
              id={`${id}-${index}`}
              class={index === active ? 'active' : undefined}
              aria-selected={index === active}
              onClick={() => complete(completion)}
            >
              <code>{completion.text}</code> <span class="quiet">{completion.hint}</span>
            </button>
          ))}
        </div>
      )}
    </div>
  );
}
