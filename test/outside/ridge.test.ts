import { expect, test } from 'vitest';
import { fitsOf, formsOf, trainingOf } from '../../lib/estimates/model.ts';
import { plant } from '../estimates/plants.ts';
import { runPython } from './checkers.ts';

test("every form's coefficients, prediction and leave-one-out errors are scikit-learn's, at every penalty", async ({
  annotate,
}) => {
  // With 20 samples, the largest form has more inputs than samples.
  const forms = [20, 80].flatMap((samples) => {
    const observations = plant('a drifting level', { samples: samples + 1 });
    return Object.values(formsOf(trainingOf(observations.slice(0, -1), observations.at(-1))));
  });
  const ours = forms.map(fitsOf);
  const theirs = runPython(
    'test/outside/ridge.py',
    forms.map((form, at) => ({ ...form, penalties: ours[at].map(({ penalty }) => penalty) })),
  );
  const numbersOf = (fits) =>
    fits.flat().flatMap(({ coefficients, prediction, residuals }) => [...coefficients, prediction, ...residuals]);
  const expected = numbersOf(theirs);
  const differences = numbersOf(ours).map((number, at) => Math.abs(number - expected[at]));
  await annotate(`${ours.flat().length} fits differ by at most ${Math.max(...differences)}`);
  expect(differences).toHaveLength(expected.length);
  expect(Math.max(...differences)).toBeLessThan(1e-8);
});
