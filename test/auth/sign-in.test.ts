// The flow itself is tested in a browser, by test/browser/signing-in.ts.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { personOf } from '../../lib/auth/sign-in/people.ts';
import { startSession } from '../../lib/auth/sign-in/sessions.ts';
import { tokensAndSessions } from '../../lib/auth/tokens.ts';
import { parseConfig } from '../../lib/core/config/config.ts';
import { HOUR } from '../../lib/core/time/time.ts';
import { apiOf, clientOf, withToken } from '../acceptance/target.ts';
import { jsonLines, windrow } from '../helpers/cli.ts';
import { embeddedForTest, temporaryFolder } from '../helpers/embedded.ts';
import { freePort } from '../helpers/network.ts';
import { all, eventually } from '../helpers/waiting.ts';

const SIGN_IN = {
  issuer: 'https://id.plant.example/realm',
  clientId: 'the-client',
  secret: { env: 'SIGN_IN_SECRET' },
  redirectUrl: 'https://windrow.plant.example',
  people: [
    { email: '*@kiln.example', role: 'read' },
    { group: 'dairy lab', role: 'write', sites: ['dairy'] },
    { group: 'mill lab', role: 'write', sites: ['mill'] },
    { group: 'visitors', role: 'read', sites: ['brewery'] },
    { email: 'Boss@kiln.example', role: 'admin' },
  ],
};
const settings = (changes = {}) => parseConfig({ signIn: { ...SIGN_IN, ...changes } }).signIn;
const verified = (email) => ({ email, email_verified: true });

describe('rights', () => {
  const rightsOf = (claims, changes = {}) => {
    const { role, sites = ['all'] } = personOf(settings(changes), { sub: 'id', ...claims });
    return `${role} ${sites}`;
  };

  test.each([
    [verified('ann@KILN.example'), 'read all'],
    [{ email: 'boss@kiln.example', email_verified: 'true' }, 'admin all'],
    [{ groups: ['dairy lab', 'mill lab'] }, 'write dairy,mill'],
    [{ groups: ['visitors', 'dairy lab'], ...verified('ann@kiln.example') }, 'write dairy'],
    [{ groups: ['visitors'], ...verified('ann@kiln.example') }, 'read all'],
    [{ groups: 'mill lab', email: 'boss@kiln.example' }, 'write mill'],
  ])('%j gives %s, in any order of the rules', (claims, expected) => {
    expect(rightsOf(claims)).toBe(expected);
    expect(rightsOf(claims, { people: SIGN_IN.people.toReversed() }).replace('mill,dairy', 'dairy,mill')).toBe(
      expected,
    );
  });

  test.each([
    { email: 'boss@kiln.example', email_verified: 'false' },
    verified('ann@notkiln.example'),
    verified('ann@kiln.example.org'),
    verified('ann@other.example@kiln.example'),
    verified('ann@\u212Ailn.example'),
    { groups: 'the dairy lab' },
    { groups: { 'dairy lab': true }, roles: ['dairy lab'] },
  ])('%j gives none', (claims) => expect(() => rightsOf(claims)).toThrow('has no access here'));

  test('groups come from the configured claim, and a refusal says if that is missing', () => {
    expect(rightsOf({ roles: ['mill lab'] }, { groupsClaim: 'roles' })).toBe('write mill');
    expect(() => rightsOf({ roles: ['mill lab'] })).toThrow('named no groups in "groups"');
  });
});

test.each([
  [{ name: 'Ann', ...verified('ann@kiln.example') }, 'Ann (ann@kiln.example)'],
  [{ name: 'Boss', email: 'boss@kiln.example', preferred_username: 'ann' }, 'Boss (ann)'],
  [{ 'cognito:username': 'ann', preferred_username: 'boss' }, 'ann'],
  [{ name: 'Ann\n\u202ELee' }, 'Ann  Lee (id)'],
  [{ name: 'é'.repeat(200), preferred_username: 'ann' }, 'ann'],
  [{ name: 7, preferred_username: 'a'.repeat(201) }, 'id'],
])('the name of person %# says whose account it is', (claims, name) => {
  expect(personOf(settings(), { sub: 'id', groups: ['visitors'], ...claims }).name).toBe(name);
});

test.each([
  [{ issuer: 'http://id.plant.example' }, 'signIn.issuer: must be an https URL'],
  [{ redirectUrl: 'https://plant.example/?page=live' }, 'signIn.redirectUrl: must be an https URL'],
  [{ secret: 'hunter2' }, 'signIn.secret: must say where it is kept'],
  [{ sessionLength: '90d' }, 'must be from 1m to 31d'],
  [{ people: [{ role: 'read' }] }, 'needs either "group" or "email"'],
  [{ people: [{ email: '*', role: 'read' }] }, 'must be an address, or "*@" and a domain'],
  [{ people: [{ group: 'it', role: 'admin', sites: ['mill'] }] }, 'an admin cannot be limited to sites'],
  [{ people: Array.from({ length: 501 }, (_, n) => ({ group: 'a', role: 'read', sites: [`${n}`] })) }, '500 sites'],
])('bad settings %# are refused with the cause', (changes, cause) => expect(() => settings(changes)).toThrow(cause));

describe('a session', () => {
  const NAME = 'Ann (ann@kiln.example)';
  async function signedIn() {
    const server = await embeddedForTest({ signIn: SIGN_IN });
    const token = await startSession(server.pipeline, { name: NAME, subject: 'ann', role: 'write' }, HOUR);
    return { server, ann: { url: server.url, token } };
  }

  test('is not shown the settings, and is neither listed nor backed up as a token', async () => {
    const { server, ann } = await signedIn();
    for (const holder of [server, ann]) {
      const session = await apiOf(holder).request('GET', '/v1/session');
      expect(JSON.stringify(session)).not.toMatch(/signIn|plant\.example|the-client|SIGN_IN_SECRET|dairy lab/);
    }
    for (const path of ['/v1/tokens', '/v1/tokens/stored'])
      expect(await server.api.request('GET', path)).toEqual({ items: [] });
  });

  test("acknowledges in the person's name, which never becomes a device's", async () => {
    const { server, ann } = await signedIn();
    await server.client.applyAlertRules([{ name: 'hot', metric: 'heat', above: 1 }]);
    await clientOf(ann).send([{ site: 'mill', device: 'kiln', time: new Date(), values: { heat: 2 } }]);
    const id = await eventually(async () => (await all(server.client.alerts()))[0].id);
    expect(await clientOf(ann).acknowledgeAlert(id)).toMatchObject({ acknowledged: { by: NAME } });

    const headers = { authorization: `Bearer ${ann.token}` };
    await fetch(`${ann.url}/write?db=barn`, { method: 'POST', headers, body: 'air heat=1' });
    await server.drain();
    expect(await all(server.client.readings({ site: 'barn' }))).toMatchObject([{ device: 'air' }]);
  });

  test('expires, and the table then drops it', async () => {
    const { server, ann } = await signedIn();
    const later = Date.now() + HOUR + 1_000;
    const now = vi.spyOn(server.pipeline.host, 'now').mockReturnValue(later);
    onTestFinished(() => now.mockRestore());
    await expect(apiOf(ann).request('GET', '/v1/session')).rejects.toThrow('The session has expired');
    expect(await all(server.client.sessions())).toEqual([]);
    await server.pipeline.table.dropExpired(later);
    expect(await tokensAndSessions(server.pipeline)).toEqual([]);
  });

  test('is listed and ended by an admin alone, who cannot end a token that way', async () => {
    const { server, ann } = await signedIn();
    const run = (...args) =>
      windrow(['session', ...args, '--url', ann.url], { cwd: temporaryFolder(), env: { WINDROW_TOKEN: server.token } });
    const [session] = jsonLines((await run('list', '--format', 'json')).stdout);
    expect(session).toMatchObject({ name: NAME, role: 'write', subject: 'ann' });
    await expect(clientOf(ann).endSession(session.id)).rejects.toMatchObject({ code: 'forbidden' });
    const reader = await withToken(server, { role: 'read' });
    await expect(server.client.endSession(reader.id)).rejects.toMatchObject({ code: 'not-found' });
    await expect(apiOf(reader).request('DELETE', '/v1/session')).rejects.toThrow('only an admin can revoke');

    expect(await run('end', session.id)).toMatchObject({ code: 0 });
    await expect(apiOf(ann).request('GET', '/v1/session')).rejects.toMatchObject({ code: 'unauthorized' });
    const { items } = await server.api.request('GET', '/v1/changes');
    expect(items[0]).toMatchObject({ action: 'session', note: `ended the session of ${NAME}` });
  });

  test("puts the person's name in the log of changes", async () => {
    const { server, ann } = await signedIn();
    await clientOf(ann).send([{ site: 'mill', device: 'kiln', time: new Date(), values: { productHumidity: 7.9 } }]);
    expect((await server.api.request('GET', '/v1/changes')).items).toMatchObject([{ who: NAME, action: 'sample' }]);
  });
});

test('a missing secret is named only in the log, and a provider that is down in the answer', async () => {
  const issuer = `http://127.0.0.1:${await freePort()}/`;
  const { api, errors } = await embeddedForTest({ signIn: { ...SIGN_IN, issuer } });
  const start = () => api.request('POST', '/sign-in/start', { body: { page: SIGN_IN.redirectUrl } });
  await expect(start()).rejects.toThrow("The secret for signing in cannot be read: see the server's log.");
  expect(String(errors.splice(0))).toContain('SIGN_IN_SECRET is not set');
  vi.stubEnv('SIGN_IN_SECRET', 'set');
  onTestFinished(() => void vi.unstubAllEnvs());
  await expect(start()).rejects.toThrow(`The provider at ${issuer} cannot be used: connect ECONNREFUSED`);
});
