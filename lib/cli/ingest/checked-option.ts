import * as z from 'zod';
import { OPTION_PROBLEMS } from '../../input/files/option-problems.ts';
import { parsedBy } from '../options.ts';

/** The parser for a flag of the file reader whose value is free text. */
export function checkedOption(option: keyof typeof OPTION_PROBLEMS): (text: string) => string {
  return parsedBy(
    z.string().superRefine((text, context) => {
      const message = OPTION_PROBLEMS[option](text);
      if (message) context.addIssue({ code: 'custom', message });
    }),
  );
}
