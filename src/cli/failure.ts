import { InputError } from "../tls/errors.js";

/** The exit statuses. */
export const OK = 0;
export const REFUSED = 1;
export const UNUSABLE = 2;

/** Ends a command with status 2 and this message. */
export class Failure extends Error {}

const SYSTEM_PROBLEMS: Readonly<Record<string, string>> = {
  ENOENT: "no such file or folder",
  ENOTDIR: "a part of the path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission denied",
  ENOSPC: "the disk is full",
};

export function messageOf(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return ("code" in error && SYSTEM_PROBLEMS[String(error.code)]) || error.message;
}

/** Runs `work`, and reports its input errors as being in `place`, such as a file or an option. */
export function blame<A>(place: string, work: () => A): A {
  try {
    return work();
  } catch (error) {
    throw error instanceof InputError ? new Failure(`${place}: ${error.message}`) : error;
  }
}
