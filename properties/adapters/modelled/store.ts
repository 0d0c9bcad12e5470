/** A modelled store behind three methods that pass only JSON, so that it can run in any process. */
import { InconclusiveError } from '../../../sim/base/inconclusive.js';
import { load, save, type Saved, UnsavableError } from '../../../sim/base/saved-data.js';
import type { OpenContext } from '../adapter.js';
import type { Model } from '../model.js';

/** What the store gave, or else what that holds which is no data. */
export type Answer = { readonly data: Saved } | { readonly unsavable: string };

export interface ModelledStore {
  read(): Promise<Answer>;
  run(name: string, input: Saved): Promise<Answer>;
  close?(): Promise<void>;
}

export async function openModelled(model: Model, context: OpenContext): Promise<ModelledStore> {
  const system = await model.open(context);
  return {
    read: async () => answerOf(await model.read(system)),
    async run(name, input) {
      const operation = model.operations[name]!;
      const result = await operation.run(system, load(input));
      return answerOf(operation.returns ? result : null);
    },
    ...(model.close && { close: async () => void (await model.close?.(system)) }),
  };
}

export function answerOf(value: unknown): Answer {
  try {
    return { data: save(value) };
  } catch (error) {
    if (error instanceof UnsavableError) return { unsavable: error.message };
    throw error;
  }
}

/** Refuses an answer that is no data. `what` says where it came from. */
export function dataIn(answer: Answer, what: string): Saved {
  if ('data' in answer) return answer.data;
  throw new InconclusiveError(
    `${what} cannot be saved, since it holds ${answer.unsavable}.`,
    'Use data: plain objects, arrays, Maps, Sets, Dates, bigints, bytes and primitives. `run` can build anything else from those.',
  );
}
