/** Which files are of one kind, such as all the segments of a store, whatever each is called. */

/** Where more different words than this have one length, they are taken for hashes or random names. */
const CROWD = 16;
const WORD = /[\p{L}\d]+/gu;

/** Gives a function from each of `paths` to that path with its numbers and made-up words blanked out. */
export function fileKindsAmong(paths: Iterable<string>): (path: string) => string {
  const distinct = new Set(paths);
  const byLength = new Map<number, Set<string>>();
  for (const path of distinct) {
    for (const word of path.match(WORD) ?? []) {
      const words = byLength.get(word.length) ?? new Set();
      byLength.set(word.length, words.add(withoutNumbers(word)));
    }
  }
  const blank = (word: string): string =>
    (byLength.get(word.length)?.size ?? 0) > CROWD ? '*' : withoutNumbers(word);
  const kinds = new Map([...distinct].map((path) => [path, path.replace(WORD, blank)]));
  return (path) => kinds.get(path) ?? path;
}

function withoutNumbers(word: string): string {
  return word.replaceAll(/\d+/g, '#');
}
