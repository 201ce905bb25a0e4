import { InputError } from "./errors.js";

const encoder = new TextEncoder();
// Without ignoreBOM a leading U+FEFF would vanish, and two byte strings would read as one text.
const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const LONE_SURROGATE = /\p{Surrogate}/u;
const HEX_DIGITS = encoder.encode("0123456789abcdef");

/** The bytes as text, or undefined if they are not UTF-8. */
export function textOf(bytes: Uint8Array): string | undefined {
  try {
    return decoder.decode(bytes);
  } catch {
    return undefined;
  }
}

/** Gives `text` back, unless it has no UTF-8 form. */
export function checkedText(text: string): string {
  if (LONE_SURROGATE.test(text))
    throw new InputError("the text holds half of a surrogate pair, so it has no UTF-8 form");
  return text;
}

/** Text as UTF-8; bytes as they are. */
export function bytesOf(value: string | Uint8Array): Uint8Array {
  return typeof value === "string" ? encoder.encode(checkedText(value)) : value;
}

/** The length of `bytesOf(value)`, without encoding it. */
export function byteLength(value: string | Uint8Array): number {
  if (typeof value !== "string") return value.length;
  let length = value.length;
  for (let at = 0; at < value.length; at++) {
    const unit = value.charCodeAt(at);
    // Each half of a surrogate pair stands for two of its four bytes.
    if (unit >= 0x80) length += unit < 0x800 || (unit >= 0xd800 && unit < 0xe000) ? 1 : 2;
  }
  return length;
}

export function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  if (a.length !== b.length) return false;
  for (let at = 0; at < a.length; at++) if (a[at] !== b[at]) return false;
  return true;
}

/** Bytes as lower-case hex. */
export function toHex(bytes: Uint8Array): string {
  const digits = new Uint8Array(bytes.length * 2);
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] ?? 0;
    digits[2 * at] = HEX_DIGITS[byte >> 4] ?? 0;
    digits[2 * at + 1] = HEX_DIGITS[byte & 15] ?? 0;
  }
  return decoder.decode(digits);
}

function digitValue(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x61 + 10 : -1;
}

/** Text that is not hex. `position` is the index of the character at fault. */
export class HexError extends InputError {
  constructor(
    problem: string,
    readonly position: number,
  ) {
    super(problem);
  }
}

/** Reads hex as people paste it: in either case, with white space, and with `0x` before any group of digits. */
export function fromHex(text: string): Uint8Array {
  const bytes = new Uint8Array((text.length + 1) >> 1);
  let digits = 0;
  let last = 0;
  let startsGroup = true;
  for (let at = 0; at < text.length; at++) {
    const value = digitValue(text.charCodeAt(at));
    if (startsGroup && value === 0 && digits % 2 === 0 && (text[at + 1] === "x" || text[at + 1] === "X")) {
      startsGroup = false;
      at++;
    } else if (value >= 0) {
      bytes[digits >> 1] = ((bytes[digits >> 1] ?? 0) << 4) | value;
      digits++;
      last = at;
      startsGroup = false;
    } else if (/\s/.test(text.charAt(at))) {
      startsGroup = true;
    } else {
      throw new HexError(`${JSON.stringify(text.charAt(at))} (character ${at + 1}) is not a hex digit`, at);
    }
  }
  if (digits % 2 === 1) throw new HexError(`the hex has an odd number of digits (${digits})`, last);
  return bytes.subarray(0, digits >> 1);
}
