// Haystack's filter grammar. haystack-core reads the values; its own filter parser cannot say where a mistake is.
import { Scanner, ZincReader } from 'haystack-core';
import { quote, WindrowError } from '../core/errors.ts';
import { LIMITS } from '../core/limits.ts';

export type Comparator = '==' | '!=' | '<' | '<=' | '>' | '>=';

export interface Comparison {
  readonly is: Comparator;
  readonly path: readonly string[];
  readonly value: unknown;
}

export type Condition =
  | { readonly is: 'and' | 'or'; readonly terms: readonly Condition[] }
  | { readonly is: 'not'; readonly term: Condition }
  | { readonly is: 'has'; readonly path: readonly string[] }
  | Comparison;

const TAG = /(?!(?:and|or|not)\b)[a-z]\w*/y;

class Parser {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  filter(): Condition {
    const condition = this.#or(0);
    if (this.#take(/$/y) === undefined) this.#expected('"and", "or" or the end');
    return condition;
  }

  #or(depth: number): Condition {
    return this.#list('or', /or\b/y, () => this.#list('and', /and\b/y, () => this.#term(depth)));
  }

  #list(is: 'and' | 'or', separator: RegExp, next: () => Condition): Condition {
    const terms = [next()];
    while (this.#take(separator)) terms.push(next());
    return { is, terms };
  }

  #term(depth: number): Condition {
    if (this.#take(/not\b/y)) return { is: 'not', term: this.#bracketed(depth) ?? { is: 'has', path: this.#path() } };
    const bracketed = this.#bracketed(depth);
    if (bracketed) return bracketed;
    const path = this.#path();
    const comparator = this.#take(/[=!<>]=|[<>]/y) as Comparator | undefined;
    // Haystack has no null in filters, but people write it.
    if ((comparator === '==' || comparator === '!=') && this.#take(/null\b/y)) {
      return comparator === '==' ? { is: 'not', term: { is: 'has', path } } : { is: 'has', path };
    }
    if (comparator) return { is: comparator, path, value: this.#value() };
    if (this.#text[this.#at] === '=') this.#expected('"=="');
    return { is: 'has', path };
  }

  #bracketed(depth: number): Condition | undefined {
    if (!this.#take(/\(/y)) return undefined;
    if (depth === LIMITS.nesting) this.#fail(`brackets nest deeper than ${LIMITS.nesting} levels`);
    const condition = this.#or(depth + 1);
    if (!this.#take(/\)/y)) this.#expected('"and", "or" or ")"');
    return condition;
  }

  #path(): string[] {
    const path: string[] = [];
    do path.push(this.#take(TAG) ?? this.#expected('a tag name such as "temp"'));
    while (this.#take(/->/y));
    return path;
  }

  /** Parses a literal, and returns it as Hayson. */
  #value(): unknown {
    const bool = this.#take(/(?:true|false)\b/y);
    if (bool) return bool === 'true';
    const rest = this.#text.slice(this.#at);
    if (!/^(["`@^]|-?\d)/.test(rest)) this.#expected('a value such as 72°F, "text", @id or true');
    const scanner = new Scanner(rest);
    try {
      const value = new ZincReader(scanner).readValue();
      this.#at += scanner.index;
      return value?.toJSON();
    } catch {
      const isOpen = /^["`]/.test(rest) && scanner.isEof();
      return this.#fail(
        isOpen ? 'the text has no closing quote' : `${quote(rest.split(/\s/)[0])} is not a valid value`,
      );
    }
  }

  /** Skips spaces, and then consumes and returns the text that matches the pattern, if any does. */
  #take(pattern: RegExp): string | undefined {
    while (/\s/.test(this.#text[this.#at] ?? '')) this.#at++;
    pattern.lastIndex = this.#at;
    const found = pattern.exec(this.#text)?.[0];
    this.#at += found?.length ?? 0;
    return found;
  }

  #expected(what: string): never {
    const [found] = this.#text.slice(this.#at).split(/\s/);
    return this.#fail(`expected ${what}, but found ${found ? quote(found) : 'the end'}`);
  }

  #fail(cause: string): never {
    const position = [...this.#text.slice(0, this.#at)].length + 1;
    throw new WindrowError('invalid', `Invalid filter ${quote(this.#text)} at position ${position}: ${cause}.`);
  }
}

export function parseFilter(text: string): Condition {
  return new Parser(text).filter();
}
