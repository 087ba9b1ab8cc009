import * as z from 'zod';
import { estimateSchema, presentEstimateSchema } from '../../core/wire/estimates.ts';
import { listEstimates, listPresentEstimates } from '../../queries/estimates.ts';
import { checkSampleMetric } from '../estimates.ts';
import { pagingShape, periodShape, type Route, selectionShape } from '../route.ts';
import { pagedRoute, pageOfState } from './listings.ts';

/** Each row takes a fit, so a page is shorter than that of other listings. */
const MOST_ROWS = 1_000;

const selection = { ...selectionShape, metric: selectionShape.metric.describe("The sample's metric."), ...pagingShape };

export const estimateRoutes: Route[] = [
  pagedRoute(
    '/v1/estimates',
    'What would have been said of each sample in the period, by site, device, sample metric and time.',
    z.strictObject({ ...selection, ...periodShape }),
    estimateSchema,
    (ports, filter) => {
      checkSampleMetric(ports.config, filter.metric);
      const page = { ...filter, limit: Math.min(filter.limit, MOST_ROWS) };
      return pageOfState(ports, page, (state) => listEstimates({ lake: ports.lake, state }, filter));
    },
  ),
  pagedRoute(
    '/v1/estimates/now',
    'The present estimate of each device that has samples, by site, device and sample metric.',
    z.strictObject(selection),
    presentEstimateSchema,
    (ports, filter) => {
      checkSampleMetric(ports.config, filter.metric);
      return pageOfState(ports, filter, (state) => listPresentEstimates({ lake: ports.lake, state }, filter));
    },
  ),
];
