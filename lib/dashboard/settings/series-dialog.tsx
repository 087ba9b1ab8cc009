// A series' own settings, from its card.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { SettingsClient } from '../../client/settings.ts';
import { quote } from '../../core/errors.ts';
import type { SeriesChange } from '../../core/wire/settings.ts';
import { seriesSettingsOf } from '../answers/account.ts';
import type { DeviceView } from '../device/device-view.tsx';
import { SettingsDialog } from './settings-dialog.tsx';

const KINDS = {
  gauge: 'Gauge: the mean of its readings',
  step: 'Step: holds its value until the next',
  counter: 'Counter: a meter that counts up',
  angle: 'Angle: a direction in degrees',
};

const FIELDS = ['name', 'unit', 'low', 'high', 'kind'] as const;
type Field = (typeof FIELDS)[number];

/** A comma is refused, since "1,500" could mean either of two numbers. */
function limitOf(text: string): number {
  if (/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) return Number(text);
  throw new Error(`The limit ${quote(text)} is not a number such as 4.5.`);
}

interface SeriesDialogProps {
  readonly view: DeviceView;
  readonly metric: string;
  readonly onClose: () => void;
}

export function SeriesDialog({ view, metric, onClose }: SeriesDialogProps): JSX.Element {
  const { account, id } = view;
  const stored = seriesSettingsOf(account, id, metric);
  const label = view.labelOf(metric);
  // Only what was edited is sent, so that a colleague's change to another field stays.
  const [edits, setEdits] = useState<Partial<Record<Field, string>>>({});
  const [lab, setLab] = useState<boolean>();
  const bound = (field: Field): { value: string; onInput: (event: Event) => void } => ({
    value: edits[field] ?? String(stored?.[field] ?? ''),
    onInput: ({ currentTarget }) => {
      const { value } = currentTarget as HTMLInputElement;
      setEdits((before) => ({ ...before, [field]: value }));
    },
  });
  const save = async (): Promise<void> => {
    const values = FIELDS.flatMap((field) => {
      const text = edits[field]?.trim();
      if (text === undefined) return [];
      return [[field, text === '' ? null : field === 'low' || field === 'high' ? limitOf(text) : text]];
    });
    const client = new SettingsClient(account.api);
    const change: SeriesChange = { site: id.site, device: id.device, metric, ...Object.fromEntries(values) };
    if (values.length > 0) await client.setSeries(change);
    if (lab !== undefined) await client.setMetric({ metric, lab });
  };
  return (
    <SettingsDialog account={account} title={`Settings of ${metric} on ${id.device}`} save={save} onClose={onClose}>
      <div class="pair">
        <label>
          Name <input {...bound('name')} placeholder={stored?.name ? undefined : label.name} />
        </label>
        <label>
          Unit <input {...bound('unit')} placeholder={stored?.unit ? undefined : label.unit} />
        </label>
      </div>
      <div class="pair">
        <label>
          Low spec limit <input {...bound('low')} placeholder="None" />
        </label>
        <label>
          High spec limit <input {...bound('high')} placeholder="None" />
        </label>
      </div>
      <label>
        Kind
        <select {...bound('kind')}>
          <option value="">{`As configured${stored?.kind ? '' : ` (${label.kind?.name ?? 'gauge'})`}`}</option>
          {Object.entries(KINDS).map(([kind, meaning]) => (
            <option key={kind} value={kind}>
              {meaning}
            </option>
          ))}
        </select>
      </label>
      <div class="ticks">
        <label>
          <input
            type="checkbox"
            checked={lab ?? account.samples.includes(metric)}
            onChange={({ currentTarget }) => setLab(currentTarget.checked)}
          />
          A lab result, on every device that has it
        </label>
      </div>
      <p class="quiet">A kind applies to all history. A unit converts nothing.</p>
    </SettingsDialog>
  );
}
