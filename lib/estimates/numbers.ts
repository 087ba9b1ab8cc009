// Statistics of short lists of numbers.

/** @param count how many of the first numbers to take */
export function meanOf(numbers: readonly number[], count: number = numbers.length): number {
  let total = 0;
  for (let index = 0; index < count; index++) total += numbers[index]!;
  return total / count;
}

/** Scaled by the largest number, so that the squares cannot overflow. */
export function rootMeanSquare(numbers: readonly number[]): number {
  const largest = numbers.reduce((most, number) => Math.max(most, Math.abs(number)), 0);
  return largest && largest * Math.sqrt(meanOf(numbers.map((number) => (number / largest) * (number / largest))));
}

export function sorted(numbers: readonly number[]): Float64Array {
  return new Float64Array(numbers).sort();
}

export function medianOf(numbers: readonly number[]): number | undefined {
  return sorted(numbers)[numbers.length >> 1];
}

/** The least and the greatest that remain when a share of the numbers, and at least one, is cut from each end. */
export function trimmedRange(inOrder: Float64Array, share: number): [low: number, high: number] {
  const cut = Math.max(1, Math.floor(share * inOrder.length));
  return [inOrder[cut]!, inOrder.at(-1 - cut)!];
}

/**
 * Which numbers are far from most others, and from both their neighbours. Two far ones in a row are a change of level.
 * For normal noise, far is over six standard deviations.
 */
export function loneOutliers(numbers: readonly number[]): boolean[] {
  const [low, high] = trimmedRange(sorted(numbers), 0.1);
  const far = 2 * (high - low);
  return numbers.map((number, index) => {
    const isBeside = (other: number | undefined): boolean =>
      other !== undefined && Math.abs(number - other) < Math.max(far, Math.abs(number) / 2);
    const isFar = far > 0 && (number < low - far || number > high + far);
    return isFar && !isBeside(numbers[index - 1]) && !isBeside(numbers[index + 1]);
  });
}
