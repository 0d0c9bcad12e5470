/** Files with right checksums that the engine did not write. */
import { crc32 } from 'node:zlib';

/** Lines as the manual describes them. */
export function linesOf(texts: string[], checksum = 0): { text: string; checksum: number } {
  const lines = texts.map(
    (text) => `${(checksum = crc32(text, checksum)).toString(16).padStart(8, '0')} ${text}\n`,
  );
  return { text: lines.join(''), checksum };
}

export function logOf(header: object, ...commits: object[]): string {
  const { text, checksum } = linesOf([header, ...commits].map((one) => JSON.stringify(one)));
  const watermark = linesOf([JSON.stringify([512 + text.length, checksum]).padEnd(38)], 1).text;
  return watermark.repeat(2).padEnd(512, '\n') + text;
}
