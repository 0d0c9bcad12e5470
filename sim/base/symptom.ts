/** Tells failures apart by what was found, where nothing better is known of their causes. */

/** A complaint of the subject or of a verifier, as opposed to a wrong value. */
const COMPLAINT = /Error\b|\bexit code \d|\bdied of\b|^a hang/;
const QUOTED = /"(?:[^"\\]|\\.)*"|(?<!\w)'[^']*'|`[^`]*`/g;
const MAX_WORDS = 16;

/**
 * The words of a complaint, without the values, numbers and paths that vary from state to state.
 * All wrong values have one symptom, which is empty.
 */
export function symptomOf({ found }: { readonly found: string }): string {
  if (!COMPLAINT.test(found)) return '';
  const words = found.replaceAll(QUOTED, ' ').split(/\s+/);
  return words
    .flatMap((word) => /^\W*([A-Za-z][A-Za-z']*)\W*$/.exec(word)?.[1] ?? [])
    .slice(0, MAX_WORDS)
    .join(' ');
}
