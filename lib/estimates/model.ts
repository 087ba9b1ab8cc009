// Predicts one sample from the batches before it. It fits a few linear models at many penalties, and averages them by
// how well each is expected to do, so every setting comes from the device's own past.

import { sum } from '../core/collections.ts';
import { DAY, HOUR } from '../core/time/time.ts';
import type { Verdict } from '../core/wire/estimates.ts';
import type { Prediction } from '../lake/index.ts';
import { FEWEST_BATCHES, type SensorInput, type Standardised, sensorInputs, standardise } from './inputs.ts';
import { loneOutliers, rootMeanSquare } from './numbers.ts';
import type { Conditions, Observation } from './observations.ts';
import { bestOf, type RidgeFit, ridgeFits } from './ridge.ts';

/** A model learns from at most this many of the latest samples, and from none older than this. */
export const LEARNING = { samples: 200, age: 730 * DAY };
/** Samples that fill the window faster than this are not a lab's, and a fit for each would swamp the daily job. */
const SHORTEST_WINDOW = 3 * HOUR;
/** The weight of the newest batch in a moving average. */
const SMOOTHING = 0.25;
/** A large typing error hides smaller ones, so the search for them is repeated. */
const CLEANING_ROUNDS = 3;

type Column = readonly number[];

/** One fit of one form of model, on the standardised scale. */
type Candidate = Pick<RidgeFit, 'prediction' | 'variance' | 'leverage'>;

/** What a model is fitted to. The samples have one number fewer than the sensors, whose last is the batch to estimate. */
export interface Training {
  readonly samples: Standardised;
  readonly sensors: readonly SensorInput[];
  readonly areFamiliar: boolean;
  /** The best fit of the samples to the sensors alone. Undefined without sensors. */
  readonly pilot: RidgeFit | undefined;
}

/** For each of `length` batches, the moving average of the numbers before it. */
function averagesBefore(numbers: Column, length: number): number[] {
  const averages = [numbers[0]!];
  for (let at = 1; at < length; at++) {
    const before = averages[at - 1]!;
    averages.push(before + Math.max(SMOOTHING, 1 / at) * (numbers[at - 1]! - before));
  }
  return averages;
}

const minus = (a: Column, b: Column): number[] => a.map((number, at) => number - b[at]!);
const previous = (numbers: Column): number[] => [numbers[0]!, ...numbers];

/** A regression to fit. Its inputs have one number more than its targets, from which to predict. */
interface Form {
  readonly inputs: readonly Column[];
  readonly targets: Column;
  /** What to add to its prediction. */
  readonly base: number;
}

/** The first batch has none before it to compare with, so no form is fitted to it. */
function formOf(inputs: readonly Column[], targets: Column, base = 0): Form {
  return { inputs: inputs.map((column) => column.slice(1)), targets: targets.slice(1), base };
}

/**
 * The five forms of model. The level is the moving average of the earlier samples.
 *
 * - `reverting` predicts the sample from the last sample and the level.
 * - `wandering` predicts the sample's distance from the level, from that of the last sample.
 * - `steady` predicts the sample from the sensors.
 * - `drifting` is `wandering`, with each sensor's distance from its own level as further inputs.
 * - `lagging` is `reverting`, with the sensors and their changes since the batch before as further inputs.
 *
 * Where a form has sensors, they are its first inputs.
 */
export function formsOf({
  samples: { numbers: samples },
  sensors,
}: Training): Record<'reverting' | 'wandering' | 'steady' | 'drifting' | 'lagging', Form> {
  const last = previous(samples);
  const level = averagesBefore(samples, last.length);
  const aroundLevel = (inputs: readonly Column[]): Form =>
    formOf([...inputs, minus(last, level)], minus(samples, level), level.at(-1));
  const figures = sensors.map(({ numbers }) => numbers);
  const changes = figures.map((each) => minus(each, previous(each)));
  return {
    reverting: formOf([last, level], samples),
    wandering: aroundLevel([]),
    steady: formOf(figures, samples),
    drifting: aroundLevel(figures.map((each) => minus(each, averagesBefore(each, last.length)))),
    lagging: formOf([...figures, ...changes, last, level], samples),
  };
}

export function fitsOf({ inputs, targets, base }: Form): RidgeFit[] {
  return ridgeFits(inputs, targets).map((fit) => ({ ...fit, prediction: base + fit.prediction }));
}

/**
 * Lightens the penalty on the inputs that mattered in a first fit, as few of many sensors usually do.
 * @param coefficients of that fit, for the first inputs
 */
function focused(form: Form, coefficients: Column): Form {
  const usual = rootMeanSquare(coefficients);
  const scales = coefficients.map((coefficient) => usual && Math.sqrt(Math.abs(coefficient) / usual));
  return { ...form, inputs: form.inputs.map((column, at) => column.map((number) => number * (scales[at] ?? 1))) };
}

function candidatesOf(training: Training): { withoutSensors: Candidate[]; all: Candidate[] } {
  const { reverting, wandering, steady, drifting, lagging } = formsOf(training);
  const withoutSensors = [reverting, wandering].flatMap(fitsOf);
  if (!training.pilot) return { withoutSensors, all: withoutSensors };
  const { coefficients } = training.pilot;
  const forms = [
    focused(steady, coefficients),
    focused(drifting, bestOf(fitsOf(drifting)).coefficients),
    focused(lagging, [...coefficients, ...coefficients]),
  ];
  return { withoutSensors, all: [...withoutSensors, ...forms.flatMap(fitsOf)] };
}

/** A candidate that would have to reach far for this batch is expected to do worse, and gives way to simpler ones. */
const expectedSquare = ({ variance, leverage }: Candidate): number => variance * (1 + leverage);

/** A weighted mean, in which a candidate whose expected squared error is a tenth higher counts about half as much. */
function blend(candidates: readonly Candidate[], figureOf: (candidate: Candidate) => number): number {
  const least = Math.min(...candidates.map(expectedSquare));
  const weights = candidates.map(expectedSquare).map((square) => {
    const ratio = square > least ? least / square : 1;
    // The eighth power, by multiplying, which gives the same bits on every machine.
    const fourth = ratio * ratio * ratio * ratio;
    return fourth * fourth;
  });
  return sum(candidates.map((candidate, at) => weights[at]! * figureOf(candidate))) / sum(weights);
}

/** The observations that a model of a batch at `time` learns from. */
export function windowOf(earlier: readonly Observation[], time: number): Observation[] {
  return earlier.slice(-LEARNING.samples).filter((each) => each.time >= time - LEARNING.age && each.sensors.size > 0);
}

/** Leaves out the samples that neither the sensors nor their neighbours explain, as likely typing errors. */
export function trainingOf(window: readonly Observation[], asked: Conditions, round = 1): Training {
  const samples = standardise(window.map(({ value }) => value));
  const { inputs: sensors, areFamiliar } = sensorInputs(window, asked);
  const figures = sensors.map(({ numbers }) => numbers);
  const pilot = sensors.length > 0 ? bestOf(ridgeFits(figures, samples.numbers)) : undefined;
  const mistyped = round > CLEANING_ROUNDS ? [] : loneOutliers(pilot?.residuals ?? samples.numbers);
  const kept = window.filter((_, at) => !mistyped[at]);
  return kept.length < window.length ? trainingOf(kept, asked, round + 1) : { samples, sensors, areFamiliar, pilot };
}

/**
 * The prediction for a batch, or why there is none.
 * @param earlier the observations before it, in time order. Only the last `LEARNING.samples` matter.
 */
export function predict(earlier: readonly Observation[], asked: Conditions): Prediction | Verdict {
  const oldest = earlier.at(-LEARNING.samples);
  if (oldest && asked.time - oldest.time < SHORTEST_WINDOW) return 'too-frequent-samples';
  const window = windowOf(earlier, asked.time);
  if (window.length < FEWEST_BATCHES) return 'too-few-samples';
  if (2 * asked.sensors.size < window.at(-1)!.sensors.size) return 'stale-sensors';
  const training = trainingOf(window, asked);
  if (!training.areFamiliar) return 'unfamiliar-sensors';

  const { all, withoutSensors } = candidatesOf(training);
  const { centre, swing } = training.samples;
  const blended = (candidates: readonly Candidate[]): number =>
    centre + swing * blend(candidates, ({ prediction }) => prediction);
  const prediction = {
    value: blended(all),
    spread: swing * Math.sqrt(blend(all, expectedSquare)),
    withoutSensors: blended(withoutSensors),
  };
  return Object.values(prediction).every(Number.isFinite) ? prediction : 'unfamiliar-sensors';
}
