import { HUnit } from 'haystack-core';
import * as haystackUnits from 'haystack-units';

// Built from haystack-units' exports. Importing that package only to register its units with haystack-core would not
// do, since a bundler drops such an import.
export const UNITS = new Map(
  Object.values<unknown>(haystackUnits)
    .filter((unit) => unit instanceof HUnit)
    .flatMap((unit) => unit.ids.map((id) => [id, unit] as const)),
);
