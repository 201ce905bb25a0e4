import { safeText } from "./terminal.js";

const QUIET_MILLISECONDS = 300;

/** One line on standard error that says how far a long command is. It appears only on a terminal, and not at once. */
export class Progress {
  private shownAt = Date.now();
  private isShown = false;

  update(text: string): void {
    if (!process.stderr.isTTY || Date.now() - this.shownAt < QUIET_MILLISECONDS) return;
    process.stderr.write(`\r\x1b[K${safeText(text).slice(0, (process.stderr.columns || 80) - 1)}`);
    this.shownAt = Date.now();
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) process.stderr.write("\r\x1b[K");
    this.isShown = false;
  }
}
