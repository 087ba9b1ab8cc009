import type { ComponentChildren, JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Label } from '../answers/labels.ts';
import { formatNumber } from '../common/format.ts';
import { IconButton } from './icon.tsx';

const PAGE_ROWS = 25;

export interface Column<Row> {
  readonly heading: string;
  readonly unit?: string | undefined;
  readonly cell: (row: Row) => ComponentChildren;
}

export function metricColumn<Row>(
  { name, unit }: Label,
  read: (row: Row) => number | undefined,
  format: (value: number) => string,
): Column<Row> {
  return {
    heading: name,
    unit,
    cell(row) {
      const value = read(row);
      return value === undefined ? '' : format(value);
    },
  };
}

interface PagerProps {
  /** The index of the first row shown. */
  readonly first: number;
  readonly size: number;
  readonly total: number;
  readonly onMove: (first: number) => void;
}

export function Pager({ first, size, total, onMove }: PagerProps): JSX.Element {
  const end = Math.min(first + size, total);
  return (
    <>
      <span class="quiet">{`${formatNumber(first + 1)}–${formatNumber(end)} of ${formatNumber(total)}`}</span>
      <div class="joined">
        <IconButton icon="left" label="Previous rows" disabled={first === 0} onClick={() => onMove(first - size)} />
        <IconButton icon="right" label="Next rows" disabled={end === total} onClick={() => onMove(end)} />
      </div>
    </>
  );
}

/** The first column heads the rows, and stays in view as the others scroll. */
export function Table<Row>({
  title,
  rows,
  columns,
  pageRows = PAGE_ROWS,
}: {
  title: string;
  rows: readonly Row[];
  columns: readonly Column<Row>[];
  pageRows?: number | undefined;
}): JSX.Element {
  const [wanted, setPage] = useState(0);
  const lastPage = Math.max(Math.ceil(rows.length / pageRows) - 1, 0);
  const page = Math.min(wanted, lastPage);
  const shown = rows.slice(page * pageRows, (page + 1) * pageRows);
  const [first, ...others] = columns;
  return (
    <section class="panel">
      <header>
        <h2>{title}</h2>
        <Pager
          first={page * pageRows}
          size={pageRows}
          total={rows.length}
          onMove={(first) => setPage(first / pageRows)}
        />
      </header>
      <div class="scroller">
        <table aria-label={title}>
          <thead>
            <tr>
              {columns.map(({ heading, unit }, index) => (
                <th key={index} scope="col" title={heading}>
                  {heading} {unit && <span class="unit">{unit}</span>}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row, index) => (
              <tr key={index}>
                <th scope="row">{first!.cell(row)}</th>
                {others.map(({ cell }, at) => (
                  <td key={at}>{cell(row)}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
    </section>
  );
}
