/**
 * A name on Linux is any bytes. Where a name is no UTF-8, a string keeps its high bytes as lone
 * surrogates, from U+DC80 on, so that every name comes back as it was.
 */
import { isUtf8 } from 'node:buffer';

const ESCAPE = 0xdc00;
const ESCAPED = /([\udc80-\udcff])/u;

/** Each name of the path is decoded on its own, so that it reads the same in every path. */
export function decodePath(bytes: Buffer): string {
  if (isUtf8(bytes)) return String(bytes);
  const escape = (byte: string): string => String.fromCharCode(ESCAPE + byte.charCodeAt(0));
  return bytes.toString('latin1').replaceAll(/[^/]+/g, (name) => {
    const own = Buffer.from(name, 'latin1');
    return isUtf8(own) ? String(own) : name.replaceAll(/[\x80-\xff]/g, escape);
  });
}

/** The path as `node:fs` must be given it. */
export function encodePath(path: string): string | Buffer {
  if (!ESCAPED.test(path)) return path;
  const bytesOf = (part: string, i: number): Buffer =>
    i % 2 === 1 ? Buffer.of(part.charCodeAt(0) - ESCAPE) : Buffer.from(part);
  return Buffer.concat(path.split(ESCAPED).map(bytesOf));
}
