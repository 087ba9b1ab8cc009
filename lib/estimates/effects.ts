// Says how the samples move with each sensor. The model's own slopes would not do: where sensors move together, fits
// that predict equally well can give them large slopes of either sign, which cancel.

import type { Effect } from '../core/wire/estimates.ts';
import { FEWEST_BATCHES } from './inputs.ts';
import { fitsOf, formsOf, trainingOf, windowOf } from './model.ts';
import type { Observation } from './observations.ts';
import { bestOf } from './ridge.ts';

/**
 * A heavy penalty shares a slope out evenly, so the heaviest is taken that adds no more to the best variance than this
 * share of it, and gives up no more than this share of what the best fit gains.
 */
const TOLERANCE = 0.2;

/** For the sensors of the latest batch, strongest first. */
export function effectsOf(observations: readonly Observation[]): Effect[] {
  const window = windowOf(observations, observations.at(-1)!.time);
  if (window.length < FEWEST_BATCHES) return [];
  const training = trainingOf(window, window.at(-1)!);
  if (training.sensors.length === 0) return [];
  const { steady, drifting } = formsOf(training);
  const forms = [fitsOf(steady), fitsOf(drifting)];
  const best = bestOf(forms.flat());
  const fits = forms.find((each) => each.includes(best))!;
  const slack = TOLERANCE * Math.min(best.variance, fits.at(-1)!.variance - best.variance);
  const { coefficients } = fits.findLast(({ variance }) => variance <= best.variance + slack)!;
  return training.sensors
    .map(({ metric, swing }, at) => ({ metric, slope: (coefficients[at]! * training.samples.swing) / swing, swing }))
    .filter(({ slope }) => Number.isFinite(slope))
    .sort((a, b) => Math.abs(b.slope * b.swing) - Math.abs(a.slope * a.swing));
}
