/** Runs one function in each of several processes, as the instances of one program would be run. */
import { PeerEnded } from '../process/peers/peer.js';
import type { Life } from './subject.js';

/** Without `overlap`, a process has the machine to itself for so long. Then it may be waiting for the next. */
const HEAD_START_MS = 1000;

/** What the function is told of its own process. */
export interface Part {
  readonly index: number;
  readonly dir: string;
  /** All that the function does to the life goes through here, since the function may be run again. */
  once(action: () => void): void;
}

export async function inSeveral(
  life: Life<unknown>,
  processes: number,
  main: (part: Part) => Promise<void>,
): Promise<void> {
  if (processes === 1) return main({ index: 0, dir: life.dir, once: (action) => action() });
  const { peers } = life;
  if (life.overlap) life.noteOverlap();
  const ends: Promise<void>[] = [];
  for (let index = 0; index < processes; index++) {
    const peer = peers.start((process) => {
      process.onEarlyExit = (code) => (code === 0 ? { kind: 'finished' } : undefined);
    });
    const done = peer
      .ask(({ dir, gate }) => main({ index, dir, once: (action) => gate?.once(action) }))
      .catch((error) => (error instanceof PeerEnded ? undefined : Promise.reject(error)));
    const end = done.then(() => peer.stop());
    ends.push(end);
    if (!life.overlap) await Promise.race([end, peers.rest(HEAD_START_MS)]);
  }
  await Promise.all(ends);
}
