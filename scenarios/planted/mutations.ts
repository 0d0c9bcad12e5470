/** Stryker lists every small change that can be made to the engine's source. */
import { readdirSync, readFileSync } from 'node:fs';
import { inRoot } from './checkout.js';

export interface Mutant {
  readonly id: string;
  readonly file: string;
  readonly line: number;
  readonly old: string;
  readonly replacement: string;
  /** The text of the file with this one change. */
  readonly source: () => string;
}

/** Every mutant, and the engine's sources with a counter at each. */
export async function allMutants(): Promise<{ mutants: Mutant[]; counting: Map<string, string> }> {
  const { Instrumenter } = await import('@stryker-mutator/instrumenter');
  const files = readdirSync(inRoot('engine'), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts') && !/\.test\.ts$|^testing/.test(name))
    .toSorted()
    .map((name) => ({
      name: `engine/${name}`,
      content: readFileSync(inRoot(`engine/${name}`), 'utf8'),
      mutate: true,
    }));
  const silent = new Proxy({}, { get: () => () => false }) as never;
  const instrumented = await new Instrumenter(silent).instrument(files, {
    plugins: null,
    excludedMutations: [],
    ignorers: [],
  });
  const mutants = instrumented.mutants.map(
    ({ id, fileName: file, location, replacement, mutatorName }) => {
      const { content } = files.find(({ name }) => name === file)!;
      const offsetOf = ({ line, column }: typeof location.start): number =>
        content.split('\n', line).reduce((sum, text) => sum + text.length + 1, column);
      const [start, end] = [offsetOf(location.start), offsetOf(location.end)];
      // An operator that binds differently must not take its neighbours' operands.
      const text = mutatorName === 'LogicalOperator' ? `(${replacement})` : replacement;
      const source = (): string => content.slice(0, start) + text + content.slice(end);
      return {
        id,
        file,
        line: location.start.line + 1,
        old: content.slice(start, end),
        replacement,
        source,
      };
    },
  );
  const counting = new Map(instrumented.files.map(({ name, content }) => [inRoot(name), content]));
  return { mutants, counting };
}
