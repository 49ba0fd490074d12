// Five bytes become seven characters, and a shorter last block as few as hold it. Blocks keep the work linear, and
// a block whose value does not fit its bytes is refused, so any bytes have exactly one spelling.
const ALPHABET = "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";
const CHARS_FOR_BYTES = [0, 2, 3, 5, 6, 7];
const BLOCK_BYTES = 5;
const BLOCK_CHARS = 7;
const DIGITS = Array.from({ length: 128 }, (_, code) => ALPHABET.indexOf(String.fromCharCode(code)));

export function encodeBase62(bytes: Uint8Array): string {
  const text = Buffer.allocUnsafe(Math.ceil(bytes.length / BLOCK_BYTES) * BLOCK_CHARS);
  let length = 0;
  for (let at = 0; at < bytes.length; at += BLOCK_BYTES) {
    const size = Math.min(BLOCK_BYTES, bytes.length - at);
    let value = 0;
    for (let index = 0; index < size; index++) value = value * 256 + (bytes[at + index] as number);
    const chars = CHARS_FOR_BYTES[size] as number;
    for (let index = chars - 1; index >= 0; index--) {
      const rest = Math.floor(value / 62);
      text[length + index] = ALPHABET.charCodeAt(value - rest * 62);
      value = rest;
    }
    length += chars;
  }
  return text.toString("latin1", 0, length);
}

export function decodeBase62(text: string): Buffer | undefined {
  const tailBytes = CHARS_FOR_BYTES.indexOf(text.length % BLOCK_CHARS);
  if (tailBytes < 0) return undefined;
  const bytes = Buffer.allocUnsafe(Math.floor(text.length / BLOCK_CHARS) * BLOCK_BYTES + tailBytes);
  for (let at = 0, from = 0; at < bytes.length; at += BLOCK_BYTES) {
    const size = Math.min(BLOCK_BYTES, bytes.length - at);
    let value = 0;
    for (const end = from + (CHARS_FOR_BYTES[size] as number); from < end; from++) {
      const digit = DIGITS[text.charCodeAt(from)] ?? -1;
      if (digit < 0) return undefined;
      value = value * 62 + digit;
    }
    if (value >= 256 ** size) return undefined;
    bytes.writeUIntBE(value, at, size);
  }
  return bytes;
}
