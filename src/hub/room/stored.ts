// What the stored forms of records and snapshots share.
import { HubError } from "../errors.js";

const FORMAT = 1;

export const toBase64 = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
export const fromBase64 = (text: string): Uint8Array => Buffer.from(text, "base64");

export const serialize = (value: object): string => JSON.stringify({ format: FORMAT, ...value });

/** Reads what `serialize` wrote of an `A`. */
export function deserialize<A>(text: string): A {
  // The format's number vouches for the shape.
  const value = JSON.parse(text) as A & { format: unknown };
  if (value.format !== FORMAT)
    throw new Error(`its format is ${String(value.format)}, and this release reads ${FORMAT}`);
  return value;
}

/** Runs `work` on stored data, and reports whatever it throws as damage at that revision. */
export function reading<A>({ uri, revision }: { uri: string; revision: number }, work: () => A): A {
  try {
    return work();
  } catch (error) {
    const problem = error instanceof Error ? error.message : String(error);
    throw new HubError("damaged", `revision ${revision} of ${uri} cannot be replayed: ${problem}`);
  }
}
