/**
 * The lock on a real directory. Each contender puts down its claim and then lists the directory.
 * It wins only on seeing its own claim alone, so two can never both win.
 *
 * A holder in another container cannot be looked up. So every holder keeps touching its claim, and
 * one that falls silent is taken for dead. If it was only frozen, `assertHeld` tells it so.
 */
import fs from 'node:fs';
import { join } from 'node:path';
import { type Claimant, claimOf, isClaim, livenessOf, thisClaimant } from './claims.js';
import { ignore } from './error-codes.js';
import type { DirectoryLock } from './file-system.js';

/** How often the first of several contenders looks again, to let the others withdraw. */
const ROUNDS = 32;
const TOUCH_MS = 500;
const SILENCE_MS = 5000;
const WATCH_MS = 10;

export async function lock(dir: string): Promise<DirectoryLock> {
  const handle = await fs.promises.open(dir, 'r');
  let own: string | undefined;
  const withdraw = async (): Promise<void> => {
    await (own ? remove(dir, own) : Promise.resolve()).finally(() => handle.close());
  };
  try {
    const us = await thisClaimant(handle.fd);
    own = claimOf(us);
    await contend(dir, own, us);
    return hold(dir, own, withdraw);
  } catch (error) {
    // The first error is the one that explains what happened.
    await withdraw().catch(() => {});
    throw error;
  }
}

async function contend(dir: string, own: string, us: Claimant): Promise<void> {
  let rival: string | undefined;
  for (let round = 0; round < ROUNDS; round++) {
    await (await fs.promises.open(join(dir, own), 'a')).close();
    const claims = (await fs.promises.readdir(dir)).filter(isClaim);
    if (claims.length === 1 && claims[0] === own) return;
    rival = undefined;
    for (const name of claims.toSorted()) {
      if (name === own) continue;
      const liveness = await livenessOf(name, dir, us);
      if (liveness === 'live') rival ??= name;
      else if (liveness === 'dead') await remove(dir, name);
      else {
        // Or two contenders could wait for each other.
        await remove(dir, own);
        if (await isTouched(dir, name, us)) throw busy(dir, name);
      }
    }
    if (rival !== undefined && rival < own) break;
  }
  throw busy(dir, rival);
}

/** Watches a claim until its holder touches it, or it is gone. A claim that stays silent is removed. */
async function isTouched(dir: string, claim: string, us: Claimant): Promise<boolean> {
  const touchedAt = async (): Promise<number | undefined> =>
    (await fs.promises.stat(join(dir, claim)).catch(ignore('ENOENT')))?.mtimeMs;
  const first = await touchedAt();
  // The waits are counted, not timed: whatever freezes this process may freeze the holder too.
  for (let waitedMs = 0, waitMs = WATCH_MS; waitedMs < SILENCE_MS; waitedMs += waitMs) {
    waitMs = Math.min(WATCH_MS + waitedMs / 4, TOUCH_MS);
    await new Promise((wake) => setTimeout(wake, waitMs));
    if ((await livenessOf(claim, dir, us)) === 'dead') break;
    const latest = await touchedAt();
    if (latest === undefined) return false;
    if (latest !== first) return true;
  }
  await remove(dir, claim);
  return false;
}

function hold(dir: string, own: string, withdraw: () => Promise<void>): DirectoryLock {
  const path = join(dir, own);
  const touch = (): unknown => fs.promises.utimes(path, new Date(), new Date()).catch(() => {});
  const touching = setInterval(touch, TOUCH_MS).unref();
  let released: Promise<void> | undefined;
  return {
    release() {
      clearInterval(touching);
      // Only once: by a second call, the name could be somebody else's claim.
      return (released ??= withdraw());
    },
    assertHeld() {
      if (fs.statSync(path, { throwIfNoEntry: false })) return;
      throw failure('ENOLCK', `the claim ${own} is gone, so another writer may have come`, dir);
    },
  };
}

function remove(dir: string, claim: string): Promise<void> {
  return fs.promises.unlink(join(dir, claim)).catch(ignore('ENOENT'));
}

function busy(dir: string, rival: string | undefined): Error {
  return failure('EBUSY', `directory is locked${rival ? ` by ${rival}` : ''}`, dir);
}

function failure(code: string, meaning: string, path: string): Error {
  const message = `${code}: ${meaning}, lock '${path}'`;
  return Object.assign(new Error(message), { code, syscall: 'lock', path });
}
