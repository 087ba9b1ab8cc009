// Builds the HTTP API from its routes: authentication, validation, and errors as JSON.
import { Hono, type HonoRequest } from 'hono';
import { authenticateRequest, authorize, type Caller } from '../auth/access.ts';
import { validate, WindrowError } from '../core/errors.ts';
import { withRecentSettings, withSettings } from '../setup/settings.ts';
import { readJson } from './body.ts';
import { dashboardHandler } from './dashboard.ts';
import { Exporter, splitQuery } from './exports/exporter.ts';
import { failureOf } from './failure.ts';
import { addInfluxRoutes } from './influx.ts';
import { Ledger } from './ledger.ts';
import { addMonitoringRoutes } from './monitoring.ts';
import { openApiDocument } from './openapi.ts';
import type { ApiPorts, Route } from './route.ts';
import { ROUTES } from './routes/index.ts';
import { RejectedReadings } from './sends.ts';
import { addSignInRoutes } from './sign-in.ts';

function queryOf(request: HonoRequest, { lists }: Route): Record<string, string | string[] | undefined> {
  if (!lists) return request.query();
  for (const [name, values] of Object.entries(request.queries())) {
    if (values.length > 1 && !lists.includes(name))
      throw new WindrowError('invalid', `Invalid request: ${name}: may be given only once.`);
  }
  return { ...request.query(), ...Object.fromEntries(lists.map((name) => [name, request.queries(name)])) };
}

/** @param ledger to share with a broker in the same process */
export function createApp(ports: ApiPorts, ledger: Ledger = new Ledger(ports)): Hono {
  const app = new Hono();
  const exporter = new Exporter();
  app.use('/v1/*', async (context, next) => {
    context.header('Cache-Control', 'no-store');
    context.header('X-Content-Type-Options', 'nosniff');
    await next();
  });
  for (const route of ROUTES) {
    app.on(route.method, route.path, async (context) => {
      let caller: Caller | undefined;
      try {
        caller = await authenticateRequest(ports, context.req.raw.headers);
        await ledger.noteUse(caller);
        authorize(caller, route);
        const request = context.req.raw;
        const [query, file] = splitQuery(route, queryOf(context.req, route));
        const given = route.method === 'POST' && !route.rawBody ? await readJson(request) : query;
        const input = validate(route.input, given, 'request');
        const settled = await (route.role === 'send' ? withRecentSettings : withSettings)(ports);
        const call = { ports: settled, caller, request, ledger };
        if (file) return await exporter.answer(context, route, input as object, file, call);
        return context.json((await route.handle(input, call)) as object, route.status ?? 200);
      } catch (error) {
        // Rejected readings have been recorded one by one.
        if (route.recordsRefusals && !(error instanceof RejectedReadings)) await ledger.noteFailure(caller, error);
        throw error;
      }
    });
  }
  app.get('/v1/openapi.json', async (context) => {
    await authenticateRequest(ports, context.req.raw.headers);
    return context.json(openApiDocument(ROUTES));
  });
  addInfluxRoutes(app, ports, ledger);
  addMonitoringRoutes(app, ports, ledger);
  addSignInRoutes(app, ports);
  if (ports.dashboardFolder !== undefined) app.get('/', dashboardHandler(ports.dashboardFolder, ports.socketUrl));
  app.notFound(({ req }) => {
    throw new WindrowError('not-found', `There is no route ${req.method} ${req.path}.`);
  });
  app.onError((error, context) => {
    const { status, body } = failureOf(error, ports);
    // Some tools send a password only when asked. On other requests, a browser would ask over the dashboard's own form.
    const challenge = context.req.query('format') ? 'Basic realm="Windrow exports"' : 'Bearer';
    if (status === 401) context.header('WWW-Authenticate', challenge);
    return context.json(body, status);
  });
  return app;
}
