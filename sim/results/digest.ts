import { Hasher } from '../../fs-fault/disk/hasher.js';

/** The digests of runs add up, so their order does not matter, nor how they were shared out. */
export function addDigests(...digests: string[]): string {
  const sum = digests.reduce((total, digest) => total + BigInt(`0x${digest}`), 0n);
  return BigInt.asUintN(64, sum).toString(16).padStart(16, '0');
}

/** Ties what happened to the run in which it did. */
export function digestOfRun(run: number, happened: string): string {
  return String(new Hasher().add(run).addText(happened));
}
