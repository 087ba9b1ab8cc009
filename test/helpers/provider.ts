// A real OpenID Connect provider on loopback, with a sign-in page that asks only for a user name.
import { generateKeyPairSync, sign } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import Provider from 'oidc-provider';

export const CLIENT_SECRET = 'the secret of the client';

const ACCOUNTS = {
  ada: { name: 'Ada Byron', email: 'ada@plant.example', email_verified: true, groups: ['lab'] },
  grace: { name: 'Grace Hopper', email: 'grace@plant.example', email_verified: true },
  unverified: { email: 'grace@plant.example', email_verified: false },
  visitor: { email: 'visitor@elsewhere.example', email_verified: true, groups: ['canteen'] },
};

const PEOPLE = [
  { group: 'lab', role: 'write', sites: ['dairy'] },
  { email: 'grace@plant.example', role: 'admin' },
];

const newKey = () => generateKeyPairSync('rsa', { modulusLength: 2048 }).privateKey;

/** Makes the provider faulty: its ID tokens get other claims, or are signed with a key that it has not published. */
export interface Fault {
  claims?: object;
  wrongKey?: boolean;
}

export async function startProvider(redirectUrl: string) {
  const server = createServer();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const issuer = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
  const key = newKey();
  const oidc = new Provider(issuer, {
    clients: [{ client_id: 'windrow', client_secret: CLIENT_SECRET, redirect_uris: [redirectUrl] }],
    jwks: { keys: [key.export({ format: 'jwk' })] },
    cookies: { keys: ['for tests'] },
    pkce: { required: () => true },
    claims: { email: ['email', 'email_verified'], profile: ['name', 'groups'] },
    // Cognito, Entra, Google and Keycloak all put the person's claims in the ID token.
    conformIdTokenClaims: false,
    // The package's own pages load a font from the internet.
    features: { devInteractions: { enabled: false } },
    renderError: (context, error) => void Object.assign(context, { body: error }),
    ttl: { AccessToken: 600, Grant: 600, IdToken: 600, Interaction: 600, Session: 600 },
    findAccount: (_context, sub) => ({ accountId: sub, claims: () => ({ sub, ...ACCOUNTS[sub] }) }),
  });

  oidc.use(async (context, next) => {
    if (!context.path.startsWith('/interaction/')) return next();
    if (context.method === 'GET') {
      context.body = '<form method="post"><input name="user" aria-label="User"><button>Go on</button></form>';
      return;
    }
    const accountId = new URLSearchParams(await text(context.req)).get('user');
    const grant = new oidc.Grant({ accountId, clientId: 'windrow' });
    grant.addOIDCScope('openid email profile');
    const result = accountId
      ? { login: { accountId }, consent: { grantId: await grant.save() } }
      : { error: 'access_denied' };
    context.redirect(await oidc.interactionResult(context.req, context.res, result));
  });
  oidc.use(async (context, next) => {
    await next();
    const { fault } = provider;
    if (!fault || !context.body?.id_token) return;
    const [header, payload] = context.body.id_token.split('.');
    const claims = { ...JSON.parse(Buffer.from(payload, 'base64url').toString()), ...fault.claims };
    const signed = `${header}.${Buffer.from(JSON.stringify(claims)).toString('base64url')}`;
    const signature = sign('sha256', Buffer.from(signed), fault.wrongKey ? newKey() : key);
    context.body.id_token = `${signed}.${signature.toString('base64url')}`;
  });
  server.on('request', oidc.callback());

  const provider = {
    /** Windrow's `signIn`, but for where the secret is kept. */
    settings: { issuer, clientId: 'windrow', redirectUrl, people: PEOPLE },
    fault: undefined as Fault | undefined,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
  return provider;
}
