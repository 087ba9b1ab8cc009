// OpenID Connect's code flow with PKCE. The server stores nothing until a person has signed in: the state, the nonce and
// the verifier are all derived from one secret, which only the browser that started holds.
// So a stranger can make the server store nothing, and a code is of no use in another browser.

import { createHmac, randomBytes } from 'node:crypto';
import * as openid from 'openid-client';
import type { SignInConfig } from '../../core/config/sign-in.ts';
import { messageOf, quote, WindrowError } from '../../core/errors.ts';
import type { SignInAttempt, SignInReturn, SignInStart } from '../../core/wire/sign-in.ts';
import type { Claims } from './people.ts';

/** Finishing may take three requests to the provider, which must all end within API Gateway's 29 seconds. */
const TIMEOUT_SECONDS = 6;
const GOOGLE = 'https://accounts.google.com/';

const derive = (attempt: string, use: 'state' | 'nonce' | 'verifier'): string =>
  createHmac('sha256', attempt).update(use).digest('base64url');

/** The library's own messages are general, and the error that it wraps names the claim or the parameter. */
function causeOf(error: unknown): string {
  if (error instanceof openid.ResponseBodyError || error instanceof openid.AuthorizationResponseError) {
    const description = error.error_description ? ` (${error.error_description.slice(0, 300)})` : '';
    return `the provider answered ${quote(error.error)}${description}`;
  }
  if (error instanceof openid.WWWAuthenticateChallengeError) return 'the provider refused the client id or its secret';
  if (error instanceof Error && error.cause instanceof Response) return `the provider answered ${error.cause.status}`;
  return messageOf(error instanceof Error && error.cause instanceof Error ? error.cause : error);
}

export class Provider {
  readonly #config: SignInConfig;
  readonly #client: openid.Configuration;

  /** Fetches the provider's description of itself. */
  static async discover(config: SignInConfig, secret: string): Promise<Provider> {
    const issuer = new URL(config.issuer);
    // Without the first of these, the library would trust TLS alone, and not check an ID token's signature.
    const execute = [openid.enableNonRepudiationChecks];
    if (issuer.protocol === 'http:') execute.push(openid.allowInsecureRequests);
    const client = await openid
      .discovery(issuer, config.clientId, secret, undefined, { execute, timeout: TIMEOUT_SECONDS })
      .catch((cause: unknown) => {
        throw new WindrowError('unavailable', `The provider at ${issuer} cannot be used: ${causeOf(cause)}.`, {
          cause,
        });
      });
    // The library would let Entra's "common" pass, under which the admin of any tenant could hand out roles.
    const named = client.serverMetadata().issuer;
    if (new URL(named).href !== issuer.href)
      throw new WindrowError('unavailable', `The provider at ${issuer} calls itself ${named}: correct "issuer".`);
    return new Provider(config, client);
  }

  private constructor(config: SignInConfig, client: openid.Configuration) {
    this.#config = config;
    this.#client = client;
  }

  async start({ page, askAgain }: SignInStart): Promise<SignInAttempt> {
    const { issuer, redirectUrl } = this.#config;
    // A browser keeps the attempt for one origin, and would not find it on its return to another.
    if (new URL(page).origin !== new URL(redirectUrl).origin)
      throw new WindrowError('forbidden', `People can sign in only at ${redirectUrl}. Open that address.`);
    const attempt = randomBytes(32).toString('base64url');
    const url = openid.buildAuthorizationUrl(this.#client, {
      redirect_uri: redirectUrl,
      scope: 'openid email profile',
      state: derive(attempt, 'state'),
      nonce: derive(attempt, 'nonce'),
      code_challenge: await openid.calculatePKCECodeChallenge(derive(attempt, 'verifier')),
      code_challenge_method: 'S256',
      // Google does not support "login".
      ...(askAgain && { prompt: issuer === GOOGLE ? 'select_account' : 'login' }),
    });
    return { url: url.href, attempt };
  }

  /**
   * Exchanges the code, which the provider takes only once, and checks the ID token.
   * @throws WindrowError `unauthorized`, with the check that failed
   */
  async finish({ attempt, query }: SignInReturn): Promise<Claims> {
    const returnedTo = Object.assign(new URL(this.#config.redirectUrl), { search: query });
    try {
      const tokens = await openid.authorizationCodeGrant(this.#client, returnedTo, {
        expectedState: derive(attempt, 'state'),
        expectedNonce: derive(attempt, 'nonce'),
        pkceCodeVerifier: derive(attempt, 'verifier'),
        idTokenExpected: true,
      });
      return tokens.claims()!;
    } catch (cause) {
      throw new WindrowError('unauthorized', `Signing in failed: ${causeOf(cause)}.`, { cause });
    }
  }
}
