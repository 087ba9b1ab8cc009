// Ridge regression at several penalties at once. One eigendecomposition gives every fit, and each one's leave-one-out
// errors without fitting again.

import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { meanOf } from './numbers.ts';

const PENALTIES = [0.01, 0.3, 1, 3, 10, 30, 100, 300, 1_000];

export interface RidgeFit {
  readonly penalty: number;
  readonly coefficients: readonly number[];
  /** For each target, its difference from what a fit without it predicts. */
  readonly residuals: readonly number[];
  /** The mean of their squares. */
  readonly variance: number;
  readonly prediction: number;
  /** How unusual the inputs of the prediction are. The prediction's expected squared error is `variance * (1 + leverage)`. */
  readonly leverage: number;
}

/**
 * The fits from the lightest penalty to the heaviest. Each has an intercept, which is not penalised.
 * @param inputs each has a finite number for every target, and then one more, from which to predict
 */
export function ridgeFits(inputs: readonly (readonly number[])[], targets: readonly number[]): RidgeFit[] {
  const count = targets.length;
  const centre = meanOf(targets);
  // A row for each input and a column for each target, since ml-matrix is far quicker with few long rows.
  const known = new Matrix(inputs.length, count);
  const asked = new Matrix(inputs.length, 1);
  for (const [input, numbers] of inputs.entries()) {
    const mean = meanOf(numbers, count);
    for (let at = 0; at < count; at++) known.set(input, at, numbers[at]! - mean);
    asked.set(input, 0, numbers[count]! - mean);
  }

  const { realEigenvalues, eigenvectorMatrix } = new EigenvalueDecomposition(known.mmulByTranspose(), {
    assumeSymmetric: true,
  });
  const rotated = eigenvectorMatrix.transposeMultiply(known);
  const rotatedAsked = eigenvectorMatrix.transposeMultiply(asked);
  const shrinkage = new Matrix(realEigenvalues.map((value) => PENALTIES.map((penalty) => 1 / (value + penalty))));
  const solutions = shrinkage
    .clone()
    .mulColumnVector(rotated.mmul(Matrix.columnVector(targets.map((each) => each - centre))));
  const coefficients = eigenvectorMatrix.mmul(solutions);
  // Each of these has a row for each penalty.
  const fitted = solutions.transposeMultiply(rotated);
  const predictions = solutions.transposeMultiply(rotatedAsked);
  const leverages = shrinkage.transposeMultiply(rotated.mul(rotated));
  const askedLeverages = shrinkage.transposeMultiply(rotatedAsked.mul(rotatedAsked));

  return PENALTIES.map((penalty, row) => {
    const residuals: number[] = [];
    let squares = 0;
    for (let at = 0; at < count; at++) {
      const residual = (targets[at]! - centre - fitted.get(row, at)) / (1 - 1 / count - leverages.get(row, at));
      residuals.push(residual);
      squares += residual * residual;
    }
    return {
      penalty,
      coefficients: coefficients.getColumn(row),
      residuals,
      variance: squares / count,
      prediction: centre + predictions.get(row, 0),
      leverage: askedLeverages.get(row, 0),
    };
  });
}

export function bestOf(fits: readonly RidgeFit[]): RidgeFit {
  return fits.reduce((best, fit) => (fit.variance < best.variance ? fit : best));
}
