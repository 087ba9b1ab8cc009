// The routes through which the dashboard signs a person in. They need no token, set no cookie and redirect nowhere: the
// page goes to the provider by itself, and posts what it comes back with.
// A cookie would need a defence against forged requests on every route, so the page sends its session as a bearer
// token. The page's address comes from the configuration, since behind a proxy or a stage a request does not reliably
// show it.
import type { Hono } from 'hono';
import { personOf } from '../auth/sign-in/people.ts';
import type { Provider } from '../auth/sign-in/provider.ts';
import { startSession } from '../auth/sign-in/sessions.ts';
import type { SignInConfig } from '../core/config/sign-in.ts';
import { messageOf, validate, WindrowError } from '../core/errors.ts';
import { MINUTE } from '../core/time/time.ts';
import { type SignInOffer, signInReturnSchema, signInStartSchema } from '../core/wire/sign-in.ts';
import { readJson } from './body.ts';
import type { ApiPorts } from './route.ts';

/** Anyone can call these routes, so not every call may read the secret. A changed secret applies after this long. */
const PROVIDER_KEPT_FOR = MINUTE;

function settingsOf({ config: { signIn } }: ApiPorts): SignInConfig {
  if (!signIn) throw new WindrowError('not-found', 'People cannot sign in, since the configuration has no "signIn".');
  return signIn;
}

async function discover({ readSecret, onError }: ApiPorts, config: SignInConfig): Promise<Provider> {
  const secret = await readSecret?.(config.secret).catch((cause: unknown) => {
    onError(new Error(`People cannot sign in: ${messageOf(cause)}.`, { cause }));
  });
  // The cause says where the secret is kept, which is not for strangers.
  if (!secret) throw new WindrowError('unavailable', "The secret for signing in cannot be read: see the server's log.");
  // Loaded only now, since every command of the CLI builds these routes.
  const { Provider } = await import('../auth/sign-in/provider.ts');
  return Provider.discover(config, secret.trim());
}

export function addSignInRoutes(app: Hono, ports: ApiPorts): void {
  app.use('/sign-in/*', async (context, next) => {
    context.header('Cache-Control', 'no-store');
    await next();
  });
  app.get('/sign-in', (context) => context.json<SignInOffer>({ isOffered: ports.config.signIn !== undefined }));

  let kept: { readonly provider: Promise<Provider>; readonly until: number } | undefined;
  const provider = (): Promise<Provider> => {
    const now = ports.host.now();
    if (!kept || kept.until <= now) {
      kept = { provider: discover(ports, settingsOf(ports)), until: now + PROVIDER_KEPT_FOR };
      kept.provider.catch(() => {
        kept = undefined;
      });
    }
    return kept.provider;
  };
  app.post('/sign-in/start', async (context) => {
    const start = validate(signInStartSchema, await readJson(context.req.raw), 'request');
    return context.json(await (await provider()).start(start));
  });
  app.post('/sign-in/finish', async (context) => {
    const returned = validate(signInReturnSchema, await readJson(context.req.raw), 'request');
    const config = settingsOf(ports);
    const person = personOf(config, await (await provider()).finish(returned));
    return context.json({ secret: await startSession(ports, person, config.sessionLength) }, 201);
  });
}
