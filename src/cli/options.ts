import { Option, type Command } from "commander";
import { DEFAULT_PROFILE, parseProfileName, PROFILE_NAMES, type ProfileName } from "../components/structs.js";
import { canonicalUser, type User } from "../policy/user.js";
import { fromHex } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";
import { blame } from "./failure.js";

export interface JsonOption {
  readonly json?: boolean;
}

export interface ProfileOption {
  readonly profile: ProfileName;
}

/** Adds a command with what every command has: `--json`, and an example in its help. */
export function addCommand(
  program: Command,
  name: string,
  description: string,
  ...examples: string[]
): Command {
  return program
    .command(name)
    .description(description)
    .option("--json", "print one JSON document, and nothing else")
    .addHelpText(
      "after",
      `\nExample:\n${examples.map((example) => `  mimi-policy ${name} ${example}`).join("\n")}`,
    );
}

export function profileOption(): Option {
  return new Option("--profile <profile>", PROFILE_NAMES.join(" or "))
    .default(DEFAULT_PROFILE)
    .argParser((name) => blame("--profile", () => parseProfileName(name)));
}

/** For an option that may be given many times. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

/** `hex:…` gives bytes that cannot be typed. */
export function parseBytes(text: string): string | Uint8Array {
  return text.startsWith("hex:") ? fromHex(text.slice(4)) : text;
}

export function parseUser(text: string): User {
  if (text === "") throw new InputError("the user is empty");
  return canonicalUser(parseBytes(text));
}

/** Splits `USER=ROLE` at the last `=`, since a URI may hold others. */
export function splitPair(text: string, form: string): [string, string] {
  const at = text.lastIndexOf("=");
  if (at < 0) throw new InputError(`expected ${form}`);
  return [text.slice(0, at), text.slice(at + 1)];
}

/** Digits as a number, and other text as it is, for a parser that takes either or names the mistake. */
export function numberOrText(text: string): number | string {
  return /^(\d+|0x[\da-f]+)$/i.test(text) ? Number(text) : text;
}
