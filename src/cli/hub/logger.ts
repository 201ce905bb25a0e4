import { messageOf } from "../failure.js";
import { printError } from "../output/terminal.js";

type Fields = Readonly<Record<string, string | number | undefined>>;

/** One line of JSON on standard error. */
export function logLine(level: "info" | "warn" | "error", message: string, fields: Fields = {}): void {
  printError(JSON.stringify({ time: new Date().toISOString(), level, message, ...fields }));
}

export function logFailure(error: unknown, context: Fields): void {
  // Another server's being down is no fault of ours.
  if (context.task === "delivering") logLine("warn", messageOf(error), context);
  else
    logLine("error", messageOf(error), {
      ...context,
      stack: error instanceof Error ? error.stack : undefined,
    });
}
