import { Command, CommanderError } from "commander";
import { readFileSync } from "node:fs";
import { InputError } from "../tls/errors.js";
import { JsonFields, parseText } from "../tls/json.js";
import { commands } from "./commands/index.js";
import { blame, Failure, messageOf, OK, UNUSABLE } from "./failure.js";
import { setLimit } from "./input/limits.js";
import { printError, setStatus } from "./output/terminal.js";
import { packagePath } from "./package-files.js";

const EPILOGUE = `
A file may be "-" for standard input. Exit status: 0 allowed, passed or clean;
1 denied or failed; 2 bad usage or unreadable input.

Example:
  mimi-policy init --room mimi://a.example/r/club --owner mimi://a.example/u/alice > room.json
  mimi-policy propose room.json --as mimi://a.example/u/alice --name Club | mimi-policy validate room.json -`;

function version(): string {
  return new JsonFields(JSON.parse(readFileSync(packagePath("package.json"), "utf8")), "any").required(
    "version",
    parseText,
  );
}

function buildProgram(): Command {
  const program = new Command("mimi-policy")
    .description("Encode, inspect and judge changes to MIMI rooms.")
    .version(version())
    .option("--limit <name=n>", "change one of the limits on input; may repeat", (text) =>
      blame("--limit", () => setLimit(text)),
    )
    .exitOverride()
    .configureOutput({ outputError: (text) => printError(...text.trimEnd().split("\n")) })
    .addHelpText("after", EPILOGUE);
  for (const define of commands) define(program);
  return program;
}

/** Runs a command. Its action sets `process.exitCode`; whatever it throws becomes one line and status 2. */
export async function main(args: readonly string[]): Promise<void> {
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    // A reader that has seen enough, such as `head`, is no failure.
    if (error.code === "EPIPE") return;
    printError(`mimi-policy: cannot write to standard output: ${messageOf(error)}`);
    process.exitCode = UNUSABLE;
  });
  // There is nowhere to report this, and a crash would exit with the status of a denial.
  process.stderr.on("error", () => undefined);
  try {
    await buildProgram().parseAsync(args, { from: "user" });
  } catch (error) {
    process.exitCode = error instanceof CommanderError && error.exitCode === 0 ? OK : UNUSABLE;
    if (error instanceof CommanderError) return;
    const isExpected = error instanceof Failure || error instanceof InputError;
    printError(`mimi-policy: ${isExpected ? "" : "unexpected error: "}${messageOf(error)}`);
  } finally {
    setStatus("");
  }
}
