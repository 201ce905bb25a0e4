import { createReadStream, readFileSync, statSync } from "node:fs";
import { Failure, messageOf } from "../failure.js";
import { announceFile } from "../output/progress.js";
import { setStatus } from "../output/terminal.js";
import { fileLimit, pastLimit } from "./limits.js";

/** A file's bytes, and its name for messages. */
export interface Source {
  readonly name: string;
  readonly bytes: Uint8Array;
}

const tooLarge = (): Error => new Error(`it is ${pastLimit("fileBytes")}`);

let hasReadStandardInput = false;

async function readStream(stream: AsyncIterable<Uint8Array>): Promise<Uint8Array> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of stream) {
    if ((length += chunk.length) > fileLimit("fileBytes")) throw tooLarge();
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

async function readBytes(path: string): Promise<Uint8Array> {
  if (path === "-") {
    if (hasReadStandardInput) throw new Error('only one file can be "-"');
    hasReadStandardInput = true;
    // The user may be about to type, or the command before this one in a pipe to report.
    setStatus("");
    return readStream(process.stdin);
  }
  const stats = statSync(path);
  if (stats.size > fileLimit("fileBytes")) throw tooLarge();
  // A pipe or a device has no size to check beforehand.
  return stats.isFile() ? readFileSync(path) : readStream(createReadStream(path));
}

/** Reads a file, or standard input for `-`. */
export async function readSource(path: string): Promise<Source> {
  const name = path === "-" ? "standard input" : path;
  try {
    const bytes = await readBytes(path);
    announceFile(name, bytes.length);
    return { name, bytes };
  } catch (error) {
    throw new Failure(`cannot read ${name}: ${messageOf(error)}`);
  }
}

/** A failure at a character of a source's text, as `file:line:column: problem`. */
export function failureAt({ name }: Source, text: string, offset: number, problem: string): Failure {
  const breaks = /\r\n?|\n/g;
  let line = 1;
  let lineStart = 0;
  for (; breaks.test(text) && breaks.lastIndex <= offset; line++) lineStart = breaks.lastIndex;
  return new Failure(`${name}:${line}:${offset - lineStart + 1}: ${problem}`);
}
