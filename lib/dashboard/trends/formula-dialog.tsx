import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import type { Transport } from '../../client/transport.ts';
import { formulaTrialPages } from '../../client/trial.ts';
import type { DeviceId } from '../../core/readings/names.ts';
import { DAY, type Span } from '../../core/time/time.ts';
import type { Zone } from '../../core/time/zones.ts';
import type { Formula, FormulaList } from '../../core/wire/formulas.ts';
import type { Account } from '../answers/account.ts';
import { useAction } from '../answers/use-action.ts';
import { useAnswer } from '../answers/use-answer.ts';
import { Chart } from '../charts/chart.tsx';
import { counted, formatMoment, formatSpan } from '../common/format.ts';
import { readingTrace, type SeriesId, type TimedValue } from '../common/series.ts';
import { Dialog } from '../controls/dialog.tsx';
import { Problem } from '../controls/states.tsx';
import { timedValueOf } from '../device/readings.ts';
import { ExpressionInput } from './expression-input.tsx';
import { useCatalogue } from './use-series.ts';

/** The preview draws every result, so it covers only the end of a long range. */
const LONGEST_PREVIEW = 7 * DAY;
const MOST_PREVIEWED = 20_000;
/** Milliseconds after the last keystroke at which the formula is tried. */
const TYPING_PAUSE = 400;

async function tryFormula(api: Transport, formula: Formula, { from, to }: Span, signal: AbortSignal) {
  const results: TimedValue[] = [];
  const warnings: string[] = [];
  const trial = { formulas: [formula], from: new Date(from), to: new Date(to) };
  let isCut = false;
  for await (const page of formulaTrialPages(api, trial, signal)) {
    results.push(
      ...page.items.filter((row) => row.site === formula.site && row.device === formula.device).map(timedValueOf),
    );
    warnings.push(...page.warnings);
    isCut = results.length >= MOST_PREVIEWED && page.next !== undefined;
    if (isCut) break;
  }
  return {
    trace: readingTrace(results),
    count: results.length,
    warnings,
    cutAt: isCut ? results.at(-1)!.time : undefined,
  };
}

interface FormulaDialogProps {
  readonly account: Account;
  readonly id: DeviceId;
  readonly range: Span;
  readonly zone: Zone;
  readonly onSaved: (series: SeriesId) => void;
  readonly onClose: () => void;
}

/** Anybody may try a formula on a device's history. An admin may save it. */
export function FormulaDialog({ account, id, range, zone, onSaved, onClose }: FormulaDialogProps): JSX.Element {
  const { api, role } = account;
  const words = useCatalogue(account, [id]).value?.seriesOf(id) ?? [];
  const [text, setText] = useState('');
  const [name, setName] = useState('');
  const metric = name.trim().normalize();
  const formula: Formula = { ...id, metric, formula: text };
  const [tried, setTried] = useState(formula);
  useEffect(() => {
    const timer = setTimeout(() => setTried(formula), TYPING_PAUSE);
    return () => clearTimeout(timer);
  }, [text, metric]);
  const [span] = useState((): Span => {
    const to = range.from < Date.now() ? Math.min(range.to, Date.now()) : range.to;
    return { from: Math.max(range.from, to - LONGEST_PREVIEW), to };
  });
  const [zoomed, setZoomed] = useState(span);
  const preview = useAnswer({
    key: ['formula preview', tried, span],
    load: async (signal) =>
      tried.formula.trim()
        ? tryFormula(api, { ...tried, metric: tried.metric || 'the result' }, span, signal)
        : undefined,
  });
  const stored = useAnswer({
    key: ['formulas'],
    load: (signal) => api.request<FormulaList>('GET', '/v1/formulas', { signal }),
  });
  const replaced = stored.value?.items.find(
    (each) => each.site === id.site && each.device === id.device && each.metric === metric && !each.from && !each.to,
  );
  const saving = useAction();
  const save = (): void =>
    saving.run(async () => {
      if (!metric) throw new Error('Give the result a name.');
      await api.request('POST', '/v1/formulas', { body: { formulas: [formula], keepOthers: true }, repeatable: true });
      onSaved({ ...id, metric });
    });
  const { value } = preview;
  return (
    <Dialog
      title={`A formula for ${id.device} at ${id.site}`}
      action={role === 'admin' && stored.value ? (replaced ? 'Replace formula' : 'Save formula') : undefined}
      harmless
      busy={saving.busy}
      problem={saving.problem ?? stored.error}
      onConfirm={save}
      onClose={onClose}
    >
      <div class="formula-fields">
        <ExpressionInput
          label="Formula"
          value={text}
          placeholder="e.g. outlet - inlet"
          words={words}
          onInput={setText}
        />
        <div class="picker expression">
          <label for="formula-name">Name</label>
          <input
            id="formula-name"
            autocomplete="off"
            value={name}
            onInput={({ currentTarget }) => setName(currentTarget.value)}
          />
        </div>
      </div>
      <div class="formula-preview" aria-busy={preview.loading || tried.formula !== text}>
        {value && <Chart label="Preview" trace={value.trace} span={zoomed} zone={zone} onZoom={setZoomed} />}
        {!value && !preview.error && <p class="quiet">The results show here as you type.</p>}
        <Problem text={preview.error} />
      </div>
      {value && (
        <p class="quiet" role="status">
          {`${counted(value.count, 'result')} for ${formatSpan(span.from, span.to, zone)}.`}
          {value.cutAt !== undefined && ` The preview stops at ${formatMoment(value.cutAt, zone)}.`}
        </p>
      )}
      <Problem text={value?.warnings.join(' ')} />
      {replaced && (
        <p class="problem">
          This replaces <code>{replaced.formula}</code>, for all history.
        </p>
      )}
      {role !== 'admin' && <p class="quiet">Only an admin can save a formula.</p>}
    </Dialog>
  );
}
