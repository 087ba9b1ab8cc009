// These are apart from the schemas, so that the dashboard can use them without bundling zod.

/** Stands for a token that is missing, mistyped, expired or revoked. */
export const UNKNOWN_TOKEN = 'unknown';
/** Stands for a server's own admin secret, which has no id. */
export const SERVER_TOKEN = 'server';
/** Stands for whatever writes straight to the readings stream, such as IoT Core's rule. */
export const STREAM_TOKEN = 'stream';

/** How the secret of a person's session begins. It tells a session that has ended from a mistyped token. */
export const SESSION_PREFIX = 'wrs_';
