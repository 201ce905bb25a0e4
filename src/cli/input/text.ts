import { fromHex, HexError } from "../../tls/bytes.js";
import { Failure } from "../failure.js";
import { failureAt, type Source } from "./source.js";

/** By the byte-order mark or, without one, by where the zeros of the first two ASCII characters fall. */
function encodingOf([a, b, c, d]: Uint8Array): string {
  if ((a === 0xff && b === 0xfe) || (a && b === 0 && c && d === 0)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b && c === 0 && d)) return "utf-16be";
  return "utf-8";
}

/** A source's text without its byte-order mark, or undefined if it is not UTF-8 or UTF-16 text. */
export function textIn({ bytes }: Source): string | undefined {
  try {
    const text = new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes);
    return text.includes("\0") ? undefined : text;
  } catch {
    return undefined;
  }
}

/** As `textIn`. Another encoding is refused, not guessed: a wrong guess would change who a user is. */
export function requireText(source: Source): string {
  const text = textIn(source);
  if (text !== undefined) return text;
  const lossy = new TextDecoder(encodingOf(source.bytes)).decode(source.bytes);
  const problem = "the file is not text in UTF-8 or UTF-16; save it as UTF-8";
  throw failureAt(source, lossy, Math.max(0, lossy.search(/[\0\ufffd]/)), problem);
}

// Past the start of the file, an indented one may be part of a YAML text.
const FENCE = /(?:^\s*|[\r\n])(?:```|~~~)/;

/** For a text that did not parse: the likely cause, if it was pasted from Markdown together with its fence. */
export function fenceIn(source: Source, text: string): Failure | undefined {
  const fence = FENCE.exec(text);
  if (fence === null) return undefined;
  const marks = fence[0].trimStart();
  const problem = `${marks} is a Markdown code fence; delete the fence's lines, and any text outside them`;
  return failureAt(source, text, fence.index + fence[0].indexOf(marks), problem);
}

export function hexIn(source: Source, text: string): Uint8Array {
  try {
    return fromHex(text);
  } catch (error) {
    if (!(error instanceof HexError)) throw error;
    throw fenceIn(source, text) ?? failureAt(source, text, error.position, error.problem);
  }
}

/** The bytes of a file that holds either hex or the bytes themselves. `fits` settles it for text that is not hex. */
export function bytesIn(source: Source, fits: (bytes: Uint8Array) => boolean = () => false): Uint8Array {
  const text = textIn(source);
  if (text === undefined || /[^\P{Cc}\t\n\r]/u.test(text)) return source.bytes;
  try {
    const bytes = hexIn(source, text);
    // Some short encodings, such as the byte 0x20 or 0x0a, look like blank text.
    return bytes.length === 0 && fits(source.bytes) ? source.bytes : bytes;
  } catch (error) {
    if (error instanceof Failure && fits(source.bytes)) return source.bytes;
    throw error;
  }
}
