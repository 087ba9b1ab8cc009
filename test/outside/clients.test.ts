// Real clients send to the built command, on loopback. Debian has them in mosquitto, mosquitto-clients, influxdb-client
// and prometheus.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { InfluxDB, Point, setLogger } from '@influxdata/influxdb-client';
import { expect, onTestFinished, test } from 'vitest';
import { apiOf, clientOf, withToken } from '../acceptance/target.ts';
import { jsonLines, serve, windrow } from '../helpers/cli.ts';
import { temporaryFolder } from '../helpers/embedded.ts';
import { writeFiles } from '../helpers/folders.ts';
import { certificateIn, freePort } from '../helpers/network.ts';
import { all, eventually } from '../helpers/waiting.ts';

const START = Date.parse('2024-06-01T00:00:00Z');
const READINGS = Array.from({ length: 3_000 }, (_, at) => ({
  time: START + at * 1_001,
  value: Math.sin(at) * 10 ** (at % 9),
}));
const LINES = READINGS.map(({ time, value }) => `air,device=kiln heat=${value} ${time}000000\n`);
const MESSAGES = READINGS.map(({ time, value }) => `${JSON.stringify({ time, 'air.heat': value })}\n`);
const EXPECTED = READINGS.map(({ time, value }) => ({
  site: 'mill',
  device: 'kiln',
  metric: 'air.heat',
  time: new Date(time).toISOString(),
  value,
}));

/** Rejects unless the program succeeds. The words of `command` are split at spaces. */
function run(command: string, input = '') {
  const [program, ...args] = command.split(' ');
  const running = promisify(execFile)(program, args, {
    timeout: 60_000,
    env: { ...process.env, HOME: temporaryFolder() },
  });
  running.child.stdin.on('error', () => undefined).end(input);
  return running;
}

/** A server that can be killed, and then starts again on the same ports. */
async function plant() {
  const cwd = temporaryFolder();
  const [port, mqttPort] = [await freePort(), await freePort()];
  const start = () => serve({ cwd }, ['--port', String(port), '--mqtt-port', String(mqttPort)]);
  let server = await start();
  const { token } = await withToken(server, { role: 'write', sites: ['mill'] });
  const writer = { url: server.url, token };
  return {
    ...writer,
    cwd,
    port,
    mqttPort,
    async crash() {
      await server.stop('SIGKILL');
      server = await start();
    },
    async readings() {
      await apiOf(writer).request('POST', '/v1/drain');
      return all(clientOf(writer).readings());
    },
  };
}

test("InfluxDB's JavaScript client retries through a kill -9", async () => {
  const { url, token, crash, readings } = await plant();
  setLogger({ error: () => undefined, warn: () => undefined });
  let crashed: Promise<void>;
  let written = 0;
  const writer = new InfluxDB({ url, token }).getWriteApi('any', 'mill', 'ms', {
    batchSize: 100,
    minRetryDelay: 200,
    maxRetryDelay: 1_000,
    maxRetries: 100,
    writeSuccess(lines) {
      written += lines.length;
      crashed ??= crash();
    },
  });
  for (const [at, { time, value }] of READINGS.entries()) {
    writer.writePoint(
      new Point('air').tag('device', 'kiln').floatField('heat', value).stringField('note', 'a "b"').timestamp(time),
    );
    if (at === 1_500) await eventually(() => expect(crashed).toBeDefined());
  }
  await eventually(() => expect(written).toBe(READINGS.length));
  await Promise.all([crashed, writer.close()]);
  expect(await readings()).toEqual(EXPECTED);
});

test("what Debian's influx has imported or inserted survives a kill -9", async () => {
  const { cwd, port, token, crash, readings } = await plant();
  writeFiles(cwd, {
    export: `# DDL\nCREATE DATABASE mill\n# DML\n# CONTEXT-DATABASE: mill\n${LINES.slice(1).join('')}`,
  });
  const influx = `influx -host 127.0.0.1 -port ${port} -username any -password ${token}`;
  await run(`${influx} -import -path ${join(cwd, 'export')}`);
  const [program, ...args] = influx.split(' ');
  await promisify(execFile)(program, [...args, '-database', 'mill', '-execute', `INSERT ${LINES[0].trim()}`]);
  await crash();
  expect(await readings()).toEqual(EXPECTED);
});

test('what mosquitto_pub has published survives a kill -9', async () => {
  const { mqttPort, token, crash, readings } = await plant();
  const publish = `mosquitto_pub -h 127.0.0.1 -p ${mqttPort} -u kiln -q 1`;
  await expect(run(`${publish} -P wrong -t a -m 1`)).rejects.toThrow('bad user name or password');
  await run(`${publish} -P ${token} -t windrow/mill/kiln -l`, MESSAGES.slice(0, 1_500).join(''));
  await run(`${publish} -P ${token} -t lines -V mqttv31 -l`, LINES.slice(1_500).join(''));
  await crash();
  expect(await readings()).toEqual(EXPECTED);
});

test('a Mosquitto bridge, set up as the docs say, delivers everything through a kill -9', async () => {
  const { cwd, mqttPort, token, crash, readings } = await plant();
  const port = await freePort();
  const [bridge] = /^connection windrow$[^`]*/m.exec(readFileSync('docs/devices.md', 'utf8'));
  const settings = bridge.replace(/^address .*/m, `address 127.0.0.1:${mqttPort}`).replace('TOKEN', token);
  writeFiles(cwd, {
    'bridge.conf': `listener ${port} 127.0.0.1\nallow_anonymous true\nmax_queued_messages 0\n${settings}`,
  });
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  const mosquitto = spawn('mosquitto', ['-c', join(cwd, 'bridge.conf')], { stdio: 'ignore', env });
  onTestFinished(() => void mosquitto.kill());
  await once(mosquitto, 'spawn');
  const publish = (messages) =>
    run(`mosquitto_pub -h 127.0.0.1 -p ${port} -q 1 -t windrow/mill/kiln -l`, messages.join(''));
  await eventually(async () => {
    await publish(MESSAGES.slice(0, 1));
    expect(await readings()).toHaveLength(1);
  });

  // The server dies with these messages under way, and the rest come while it is down.
  await publish(MESSAGES.slice(1, 2_000));
  await Promise.all([crash(), publish(MESSAGES.slice(2_000))]);
  await eventually(async () => expect(await readings()).toHaveLength(EXPECTED.length));
  expect(await readings()).toEqual(EXPECTED);
});

test("with a certificate, HTTP and MQTT use TLS, and this machine's commands still work", async () => {
  const cwd = temporaryFolder();
  const { cert, key } = certificateIn(cwd);
  const mqttPort = await freePort();
  const { url, token } = await serve({ cwd }, ['--tls-cert', cert, '--tls-key', key, '--mqtt-port', String(mqttPort)]);
  expect(url).toMatch(/^https:/);
  const publish = `mosquitto_pub -h 127.0.0.1 -p ${mqttPort} -u kiln -P ${token} -q 1 -t windrow/mill/kiln`;
  await expect(run(`${publish} -m {"plain":1}`)).rejects.toThrow();
  await run(`${publish} --cafile ${cert} -s`, MESSAGES[0]);
  writeFiles(cwd, { export: `# DML\n# CONTEXT-DATABASE: mill\n${LINES[1]}` });
  const port = new URL(url).port;
  await run(
    `influx -ssl -unsafeSsl -host 127.0.0.1 -port ${port} -username any -password ${token} -import -path ${cwd}/export`,
  );
  await eventually(async () =>
    expect(jsonLines((await windrow(['readings', '--format', 'json'], { cwd })).stdout)).toEqual(EXPECTED.slice(0, 2)),
  );
});

test('promtool finds no fault in the metrics', async () => {
  const { url, token } = await serve({ cwd: temporaryFolder() }, ['--mqtt-port', '0']);
  const metrics = await eventually(async () => {
    const text = await (await fetch(`${url}/metrics`, { headers: { Authorization: `Bearer ${token}` } })).text();
    expect(text).toContain('windrow_last_job_failed 0');
    return text;
  });
  expect(await run('promtool check metrics', metrics)).toEqual({ stdout: '', stderr: '' });
});
