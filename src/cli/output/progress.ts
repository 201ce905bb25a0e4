import { setStatus } from "./terminal.js";

// How far a long command is: one line on standard error, only on a terminal. Any output replaces it.

const QUIET_MILLISECONDS = 300;
const LARGE_FILE_BYTES = 2 ** 20;

let shownAt = Date.now();
let isLong = false;

const isDue = (): boolean => Date.now() - shownAt >= QUIET_MILLISECONDS;

/** Says what starts now, once the command is known to be long. */
export function announce(text: string): void {
  if (!(isLong ||= isDue())) return;
  setStatus(text);
  shownAt = Date.now();
}

/** Work on a large file does not pause to look at the clock, so the size is what tells that it will be long. */
export function announceFile(name: string, size: number): void {
  isLong ||= size >= LARGE_FILE_BYTES;
  announce(`reading ${name}`);
}

/** As `announce`, for a loop: most calls show nothing. */
export function progress(text: string): void {
  if (isDue()) announce(text);
}
