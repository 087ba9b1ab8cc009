import { WindrowError } from '../../core/errors.ts';
import { diskSchema } from '../../core/wire/disk.ts';
import { noInput, type Route, route } from '../route.ts';

export const diskRoutes: Route[] = [
  route({
    method: 'GET',
    path: '/v1/disk',
    summary: "What a server's data folder takes, how fast it grows, and what its volume has left.",
    role: 'read',
    allSites: true,
    input: noInput,
    output: diskSchema,
    async handle(_input, { ports }) {
      if (ports.disk) return ports.disk();
      throw new WindrowError(
        'not-found',
        "A deployment has no disk. CloudWatch has each bucket's BucketSizeBytes, and DynamoDB's console the table's size.",
      );
    },
  }),
];
