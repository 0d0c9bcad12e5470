/** A fast 64-bit hash that tells states apart. It is no defence against an adversary. */
export class Hasher {
  low = 0x243f6a88;
  high = 0x13198a2e;

  /** Mixes in the low 32 bits of `word`. */
  add(word: number): this {
    const low = Math.imul(this.low ^ word, 0x9e3779b1);
    const high = Math.imul(this.high + word, 0x85ebca77);
    this.low = (low ^ (low >>> 15)) + this.high;
    this.high = high ^ (high >>> 13) ^ low;
    this.low |= 0;
    return this;
  }

  addText(text: string): this {
    for (let i = 0; i < text.length; i++) this.add(text.charCodeAt(i));
    return this.add(~text.length);
  }

  addBytes(bytes: Uint8Array): this {
    let i = 0;
    for (; i + 4 <= bytes.length; i += 4) {
      this.add(bytes[i]! | (bytes[i + 1]! << 8) | (bytes[i + 2]! << 16) | (bytes[i + 3]! << 24));
    }
    for (; i < bytes.length; i++) this.add(bytes[i]!);
    return this.add(~bytes.length);
  }

  addHash(other: Hasher): this {
    return this.add(other.low).add(other.high);
  }

  /** Sixteen hexadecimal digits. */
  toString(): string {
    return hex(this.high) + hex(this.low);
  }
}

const HEX = Array.from({ length: 256 }, (_, byte) => byte.toString(16).padStart(2, '0'));

function hex(word: number): string {
  return HEX[word >>> 24]! + HEX[(word >>> 16) & 255] + HEX[(word >>> 8) & 255] + HEX[word & 255];
}
