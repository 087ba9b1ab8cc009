import type { Route } from '../route.ts';
import { alertRoutes } from './alerts.ts';
import { analyticsRoutes } from './analytics.ts';
import { boardRoutes } from './boards.ts';
import { changeRoutes } from './changes.ts';
import { diskRoutes } from './disk.ts';
import { editRoutes } from './edits.ts';
import { estimateRoutes } from './estimates.ts';
import { fleetRoutes } from './fleet.ts';
import { forgetRoutes } from './forget.ts';
import { formulaRoutes } from './formulas.ts';
import { forwardingRoutes } from './forwarding.ts';
import { ingestRoutes } from './ingest.ts';
import { jobRoutes } from './jobs.ts';
import { listingRoutes } from './listings.ts';
import { noteRoutes } from './notes.ts';
import { operationRoutes } from './operations.ts';
import { overviewRoutes } from './overview.ts';
import { peopleRoutes } from './people.ts';
import { resultRoutes } from './results.ts';
import { seriesRoutes } from './series.ts';
import { sessionRoutes } from './session.ts';
import { settingRoutes } from './settings.ts';
import { sqlRoutes } from './sql.ts';
import { tokenRoutes } from './tokens.ts';

export const ROUTES: readonly Route[] = [
  ...ingestRoutes,
  ...editRoutes,
  ...changeRoutes,
  ...listingRoutes,
  ...seriesRoutes,
  ...estimateRoutes,
  ...operationRoutes,
  ...forwardingRoutes,
  ...fleetRoutes,
  ...overviewRoutes,
  ...resultRoutes,
  ...formulaRoutes,
  ...noteRoutes,
  ...boardRoutes,
  ...settingRoutes,
  ...alertRoutes,
  ...analyticsRoutes,
  ...sqlRoutes,
  ...jobRoutes,
  ...forgetRoutes,
  ...diskRoutes,
  ...sessionRoutes,
  ...tokenRoutes,
  ...peopleRoutes,
];
