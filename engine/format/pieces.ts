/**
 * A value of any size as texts of a bounded size, since a JavaScript string has a limit. A small
 * value is its JSON. A large one is a mark, followed by the values that the mark puts together.
 */

/** In units: one for each character, and 8 for each value. JSON takes at most six characters a unit. */
const PIECE_UNITS = 64 << 10;

const HALVES = '+';
const ONLY_ITEM = '[';
const ENTRIES = '{';

/** What each mark makes of the values after it. It takes as many as its function has parameters. */
const MARKS = new Map<string, (...values: never[]) => unknown>([
  [HALVES, (left: unknown[], right: unknown[]) => left.concat(right)],
  [ONLY_ITEM, (item: unknown) => [item]],
  [ENTRIES, (entries: [string, unknown][]) => Object.fromEntries(entries)],
]);

/** A string is never cut. The limit on a transaction keeps it short enough. */
export function* piecesOf(value: unknown, units = PIECE_UNITS): Generator<string> {
  if (typeof value !== 'object' || unitsLeft(value, units) >= 0) {
    yield JSON.stringify(value);
  } else if (!Array.isArray(value)) {
    yield ENTRIES;
    yield* piecesOf(Object.entries(value!), units);
  } else if (value.length === 1) {
    yield ONLY_ITEM;
    yield* piecesOf(value[0], units);
  } else {
    yield HALVES;
    yield* piecesOf(value.slice(0, value.length >> 1), units);
    yield* piecesOf(value.slice(value.length >> 1), units);
  }
}

/** Stops counting once nothing is left, so a large value costs no more than a small one. */
function unitsLeft(value: unknown, units: number): number {
  let left = units - 8;
  if (typeof value === 'string') return left - value.length;
  if (Array.isArray(value)) {
    for (const item of value) if ((left = unitsLeft(item, left)) < 0) break;
  } else if (typeof value === 'object') {
    for (const field in value) {
      if ((left = unitsLeft(value[field as never], left - field.length)) < 0) break;
    }
  }
  return left;
}

/** Puts pieces together again. */
export class Assembler {
  /** The marks that still wait for a value, outermost first. */
  readonly #waiting: { make(...values: never[]): unknown; values: unknown[] }[] = [];

  /** Gives the value that this piece completes, if any. */
  add(piece: string): unknown {
    const make = piece.length === 1 && MARKS.get(piece);
    if (make) return void this.#waiting.push({ make, values: [] });
    let value: unknown = JSON.parse(piece);
    for (let mark; (mark = this.#waiting.at(-1)); this.#waiting.pop()) {
      if (mark.values.push(value) < mark.make.length) return undefined;
      value = mark.make(...(mark.values as never[]));
    }
    return value;
  }
}
