// Apart from the other feeds, so that the aggregator's bundle does not carry the estimates' code.

import type { ObjectStore } from '../core/ports.ts';
import { estimatesOverTime } from '../estimates/index.ts';
import { type FeedOf, feedFromState } from './feeds.ts';

/** For rules of any kind. */
export function feedWithEstimates(lake: ObjectStore): FeedOf {
  return (state, condition, subject) => {
    if (!('of' in condition) || condition.of !== 'estimate') return feedFromState(state, condition, subject);
    return async function* (span, add) {
      for await (const { estimates, until } of estimatesOverTime({ state, lake }, subject, span)) {
        for (const { time, value } of estimates) add(time, value);
        yield until;
      }
    };
  };
}
