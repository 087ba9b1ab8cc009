// What the package exports as `windrow`. lib/infra/index.ts is `windrow/cdk`.
export type { ClientOptions, Deletion, Filter, HistoryQuery, Message, SeriesQuery } from './client/arguments.ts';
export { WindrowClient } from './client/client.ts';
export type { History, Rows, Summary } from './client/history.ts';
export { WindrowError } from './core/errors.ts';
export type { AlertRule } from './core/wire/alert-rules.ts';
export type { Alert, Spell } from './core/wire/alerts.ts';
export type { Change, ChangedValue, ReadingChange } from './core/wire/changes.ts';
export type { Edit, EditRequest } from './core/wire/edits.ts';
export type { Estimate, PresentEstimate } from './core/wire/estimates.ts';
export type { ExportOptions } from './core/wire/exports.ts';
export type { FleetSummary } from './core/wire/fleet.ts';
export type { Formula, FormulaChanges } from './core/wire/formulas.ts';
export type { ImportReceipt, Point } from './core/wire/points.ts';
export type { Receipt } from './core/wire/receipt.ts';
export type { BatchSummary, Label, Reading, Result, WindowSummary } from './core/wire/rows.ts';
export type { SeriesRow } from './core/wire/series.ts';
export type { PersonSession } from './core/wire/sign-in.ts';
