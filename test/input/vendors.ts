// Messages written from each vendor's documentation, with the readings that they hold.
import { relayedRecord } from '../../lib/input/relayed.ts';
import { ARRIVAL } from './helpers.ts';

export const T = '2024-03-24T10:00:00.000Z';
export const SECONDS = Date.parse(T) / 1000;
export const NOW = new Date(ARRIVAL).toISOString();

/** A stream record as IoT Core's rule makes it. */
export const published = (topic, payload, device = 'client-7') =>
  relayedRecord({
    payload: Buffer.from(typeof payload === 'string' ? payload : JSON.stringify(payload)),
    origin: { topic, device, arrivedAt: ARRIVAL },
  });

const of = (site, device, time, values) =>
  Object.entries(values).map(([metric, value]) => [site, device, metric, time, value]);

const end_device_ids = {
  device_id: 'soil-3',
  application_ids: { application_id: 'orchard' },
  dev_eui: '70B3D5AA00000003',
};
const deviceInfo = { tenantName: 'farm', applicationName: 'barn', deviceName: 'cold room', devEui: 'a84041000181c0de' };
const timestamp = { timeInSeconds: SECONDS };

/** Each is a name, a topic if the form needs one, a payload and its readings. */
export const VENDOR_MESSAGES = [
  [
    'The Things Stack',
    undefined,
    {
      end_device_ids,
      received_at: '2024-03-24T10:00:00.000912345Z',
      uplink_message: {
        f_port: 2,
        frm_payload: 'AQID',
        decoded_payload: { battery: 3.6, probe: { moisture: 31 }, mode: 'eco' },
        rx_metadata: [{ rssi: -90 }],
      },
    },
    of('orchard', 'soil-3', T, { battery: 3.6, 'probe.moisture': 31 }),
  ],
  [
    'ChirpStack',
    undefined,
    {
      time: '2024-03-24T11:00:00+01:00',
      deviceInfo,
      fCnt: 9,
      data: 'qg==',
      object: { battery: 90, probe: { temp: 4.5 } },
    },
    of('barn', 'a84041000181c0de', T, { battery: 90, 'probe.temp': 4.5 }),
  ],
  [
    'Tasmota',
    'tele/pump/SENSOR',
    {
      Time: '2024-03-24T10:00:00',
      DS18B20: { Id: '000001234567', Temperature: 18.2 },
      ENERGY: { TotalStartTime: '2023-01-01T00:00:00', Power: [40, 2] },
      Switch1: 'ON',
      TempUnit: 'C',
    },
    of('default', 'pump', T, { 'DS18B20.Temperature': 18.2, 'ENERGY.Power.0': 40, 'ENERGY.Power.1': 2, Switch1: 1 }),
  ],
  [
    'Shelly',
    undefined,
    {
      src: 'shellyplus1pm-0a1b',
      dst: 'shellyplus1pm-0a1b/events',
      method: 'NotifyStatus',
      params: {
        ts: SECONDS + 0.25,
        'switch:0': { id: 0, output: true, source: 'button', aenergy: { total: 11.5, minute_ts: SECONDS } },
        wifi: { sta_ip: '192.168.100.200' },
      },
    },
    of('default', 'shellyplus1pm-0a1b', '2024-03-24T10:00:00.250Z', {
      'switch:0.aenergy.total': 11.5,
      'switch:0.output': 1,
    }),
  ],
  [
    "Shelly's status topic",
    'shellyplus1pm-0a1b/status/switch:0',
    { id: 0, apower: 8.9 },
    of('default', 'shellyplus1pm-0a1b', NOW, { 'switch:0.apower': 8.9 }),
  ],
  ['Shelly Gen1', 'shellies/plug-9/relay/0/power', '8.90', of('default', 'plug-9', NOW, { 'relay/0/power': 8.9 })],
  [
    'Zigbee2MQTT',
    'zigbee2mqtt/hall/door',
    { contact: false, linkquality: 120, voltage: null, update: { installed_version: 5 } },
    of('default', 'hall/door', NOW, { contact: 0, linkquality: 120 }),
  ],
  [
    'Zigbee2MQTT with last_seen',
    'zigbee2mqtt/lamp',
    { state: 'ON', delete: 'none', color: { x: 0.3 }, last_seen: SECONDS * 1000 },
    of('default', 'lamp', T, { 'color.x': 0.3, state: 1 }),
  ],
  ['ThingsBoard', 'v1/devices/me/telemetry', { heat: 71, fw: 'v2' }, of('default', 'client-7', NOW, { heat: 71 })],
  [
    'ThingsBoard with times',
    'v2/t',
    [{ ts: SECONDS * 1000, values: { heat: 71 } }],
    of('default', 'client-7', T, { heat: 71 }),
  ],
  ...[undefined, 'v1/gateway/telemetry'].map((topic) => [
    "ThingsBoard's gateway",
    topic,
    {
      'Kiln A': [0, 1].map((step) => ({ ts: SECONDS * 1000 + step, values: { heat: 900 + step } })),
      'Kiln B': [{ ts: SECONDS * 1000, values: { heat: 20 } }],
    },
    [
      ...of('default', 'Kiln A', T, { heat: 900 }),
      ...of('default', 'Kiln A', '2024-03-24T10:00:00.001Z', { heat: 901 }),
      ...of('default', 'Kiln B', T, { heat: 20 }),
    ],
  ]),
  [
    'SiteWise',
    undefined,
    {
      entries: [
        {
          entryId: 'a',
          propertyAlias: '/mill/line/2/speed',
          propertyValues: [
            { value: { doubleValue: 1.5 }, timestamp: { ...timestamp, offsetInNanos: 7_900_000 }, quality: 'GOOD' },
            { value: { doubleValue: -1 }, timestamp, quality: 'BAD' },
          ],
        },
        {
          entryId: 'b',
          assetId: 'press',
          propertyId: 'open',
          propertyValues: [{ value: { booleanValue: false }, timestamp }],
        },
        { entryId: 'c', propertyAlias: '/mill/shift', propertyValues: [{ value: { stringValue: 'late' }, timestamp }] },
      ],
    },
    [
      ...of('default', '/mill/line/2', '2024-03-24T10:00:00.007Z', { speed: 1.5 }),
      ...of('default', 'press', T, { open: 0 }),
    ],
  ],
  [
    'OPC UA PubSub',
    undefined,
    {
      MessageId: '1',
      MessageType: 'ua-data',
      PublisherId: 'plc',
      Messages: [
        {
          DataSetWriterId: 4,
          Timestamp: T,
          Payload: {
            Active: true,
            Broken: { Value: 0, StatusCode: { Code: 0x808c0000, Symbol: 'BadSensorFailure' } },
            Count: { Type: 8, Body: '12' },
            Flow: { Value: { Type: 11, Body: 2.5 }, SourceTimestamp: '2024-03-24T09:59:59Z', Status: 0x40000000 },
            Note: 'fine',
            Place: { Status: 1, Y: 2 },
            Value: { UaType: 6, Value: [7] },
          },
        },
        { DataSetWriterId: 5, Timestamp: T, Status: 0x80000000, Payload: { Flow: 9 } },
        { DataSetWriterId: 6, MessageType: 'ua-keepalive' },
      ],
    },
    [
      ...of('default', 'plc/4', T, { Active: 1, Count: 12 }),
      ...of('default', 'plc/4', '2024-03-24T09:59:59.000Z', { Flow: 2.5 }),
      ...of('default', 'plc/4', T, { 'Place.Status': 1, 'Place.Y': 2, 'Value.0': 7 }),
    ],
  ],
  [
    'OPC UA PubSub without its header',
    undefined,
    [{ PublisherId: 'plc', DataSetWriterName: 'oven', Timestamp: T, Payload: { Heat: 180 } }],
    of('default', 'plc/oven', T, { Heat: 180 }),
  ],
  [
    "Tasmota's Zigbee bridge",
    'tele/attic/SENSOR',
    { ZbReceived: { '0x51C2': { Device: '0x51C2', Temperature: 18.25, Endpoint: 1, LinkQuality: 94 } } },
    of('default', 'attic/0x51C2/1', NOW, { LinkQuality: 94, Temperature: 18.25 }),
  ],
  [
    'SenML',
    undefined,
    [
      { bn: 'urn:dev:mac:0024befffe804ff1:', bt: SECONDS, bv: 100, n: 'heat', u: 'Cel', v: 1.5 },
      { n: 'heat', t: 0.5, v: 2 },
      { n: 'label', vs: 'kiln' },
      { n: 'open', vb: true },
      { n: 'power', s: 40 },
    ],
    [
      ...of('default', 'urn:dev:mac:0024befffe804ff1', T, { heat: 101.5 }),
      ...of('default', 'urn:dev:mac:0024befffe804ff1', '2024-03-24T10:00:00.500Z', { heat: 102 }),
      ...of('default', 'urn:dev:mac:0024befffe804ff1', T, { open: 1, 'power.sum': 40 }),
    ],
  ],
  [
    'SenML told apart by its units',
    undefined,
    [
      { bn: 'urn:dev:ow:28ff01', bt: SECONDS, bu: '%RH', v: 20 },
      { u: 'lat', v: 60.1 },
    ],
    of('default', 'urn:dev:ow:28ff01', T, { '%RH': 20, lat: 60.1 }),
  ],
  [
    'Tasmota with no clock',
    'tele/plug/SENSOR',
    { Time: '1970-01-01T00:05:10', SI7021: { Humidity: 41 } },
    of('default', 'plug', NOW, { 'SI7021.Humidity': 41 }),
  ],
  [
    "Windrow's topic with ThingsBoard's payload",
    'windrow/mill/kiln',
    { ts: SECONDS * 1000, values: { heat: 21.5 } },
    of('mill', 'kiln', T, { heat: 21.5 }),
  ],
  ["Windrow's topic for one value", 'windrow/mill/kiln/heat', '21.5', of('mill', 'kiln', NOW, { heat: 21.5 })],
  ["Windrow's topic for a device", 'windrow/mill/kiln', { time: T, heat: 21.5 }, of('mill', 'kiln', T, { heat: 21.5 })],
];

/** Each is a topic and a payload that holds no readings. */
export const VENDOR_EVENTS = [
  ['v3/orchard@ttn/devices/soil-3/join', { end_device_ids, received_at: T, join_accept: { session_key_id: 'AX==' } }],
  ['tele/plug/MARGINS', { Time: T, MARGINS: { PowerLow: 'ON' } }],
  ['v3/orchard@ttn/devices/soil-3/up', { end_device_ids, received_at: T, uplink_message: { f_cnt: 3 } }],
  ['application/1/device/a8/event/join', { time: T, deviceInfo, devAddr: '00189440' }],
  ['application/1/device/a8/event/status', { time: T, deviceInfo, margin: 6, batteryLevel: 75 }],
  ['tele/pump/LWT', 'Online'],
  ['tele/pump/STATE', { Time: T, UptimeSec: 5 }],
  ['stat/pump/POWER', 'ON'],
  ['shellyplus1pm-0a1b/online', 'true'],
  [
    'shellyplus1pm-0a1b/events/rpc',
    { src: 'shellyplus1pm-0a1b', method: 'NotifyEvent', params: { ts: 1, events: [] } },
  ],
  ['zigbee2mqtt/bridge/devices', [{ ieee_address: '0x1' }]],
  ['zigbee2mqtt/lamp/availability', { state: 'online' }],
  ['zigbee2mqtt/lamp/set', { brightness: 9 }],
  ['zigbee2mqtt/button', { action: 'single' }],
  ['zigbee2mqtt/lamp', ''],
  ['zigbee2mqtt/bridge/info', `{"schema": ${'['.repeat(20)}${']'.repeat(20)}}`],
  ['opcua/json/data', { MessageType: 'ua-data', Messages: [{ DataSetWriterId: 4, SequenceNumber: 9 }] }],
  ['v1/gateway/connect', { device: 'Kiln A' }],
  ['opcua/json/metadata', { MessageType: 'ua-metadata', PublisherId: 'plc', DataSetWriterId: 4, MetaData: {} }],
  ['$SYS/broker/connection/plant/state', '1'],
];
