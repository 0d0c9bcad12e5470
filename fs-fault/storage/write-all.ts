import type { OpenFile } from './file-system.js';

/**
 * Writes every byte, or rejects. A write can be short without failing, and the next one reports
 * why.
 */
export async function writeAll(file: OpenFile, bytes: Uint8Array, position: number): Promise<void> {
  let written = await file.write(bytes, position);
  while (written < bytes.length) {
    const count = await file.write(bytes.subarray(written), position + written);
    if (count === 0) throw new Error('The disk takes no more bytes, and reports no error');
    written += count;
  }
}
