import { type ErrorCode, messageOf, WindrowError } from '../../core/errors.ts';

/** PostgreSQL's error codes, by which drivers choose an exception's class. */
const SQLSTATES = {
  protocolViolation: '08P01',
  notSupported: '0A000',
  badData: '22000',
  badEncoding: '22021',
  badValue: '22023',
  readOnly: '25006',
  noTransaction: '25P01',
  failedTransaction: '25P02',
  unknownStatement: '26000',
  notAuthorized: '28000',
  badPassword: '28P01',
  unknownPortal: '34000',
  unknownSavepoint: '3B001',
  unknownDatabase: '3D000',
  tryAgain: '40001',
  badQuery: '42000',
  forbidden: '42501',
  syntax: '42601',
  unknownColumn: '42703',
  unknownObject: '42704',
  unknownFunction: '42883',
  unknownTable: '42P01',
  unknownParameter: '42P02',
  duplicatePortal: '42P03',
  duplicateStatement: '42P05',
  noResources: '53000',
  tooManyConnections: '53300',
  overLimit: '54000',
  cancelled: '57014',
  timedOut: '57P05',
  internal: 'XX000',
} as const;
type Condition = keyof typeof SQLSTATES;

export class PostgresError extends Error {
  readonly sqlState: string;

  constructor(condition: Condition, message: string) {
    super(message);
    this.sqlState = SQLSTATES[condition];
  }
}

/** An error after which the connection is closed. */
export class FatalError extends PostgresError {}

const BY_CODE: Record<ErrorCode, Condition> = {
  invalid: 'badQuery',
  unauthorized: 'badPassword',
  forbidden: 'forbidden',
  'not-found': 'cancelled',
  conflict: 'tryAgain',
  expired: 'badData',
  'too-large': 'overLimit',
  unavailable: 'noResources',
};

const BY_ENGINE_MESSAGE: readonly (readonly [RegExp, Condition])[] = [
  [/^Parser Error/, 'syntax'],
  [/^Catalog Error: Table with name/, 'unknownTable'],
  [/^Catalog Error: \w+ Function with name|^Binder Error: No function matches/, 'unknownFunction'],
  [/^Binder Error: Referenced column/, 'unknownColumn'],
  [/^(Conversion|Out of Range|Invalid Input) Error/, 'badData'],
  [/^Permission Error/, 'forbidden'],
];

/** What the client is told of an error. A fault, meaning one that nothing expects, is also passed to `onError`. */
export function postgresErrorOf(error: unknown, onError: (error: unknown) => void): PostgresError {
  if (error instanceof PostgresError) return error;
  if (!(error instanceof WindrowError)) {
    onError(error);
    return new PostgresError('internal', messageOf(error));
  }
  const { code, message } = error;
  if (code === 'unauthorized') return new FatalError(BY_CODE[code], message);
  return new PostgresError(BY_ENGINE_MESSAGE.find(([form]) => form.test(message))?.[1] ?? BY_CODE[code], message);
}
