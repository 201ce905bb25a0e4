import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import type { Json } from "../../tls/json.js";
import { Failure, messageOf } from "../failure.js";
import { isYamlName } from "../input/document.js";
import { fileLimit, pastLimit, type FileLimit } from "../input/limits.js";
import { announce } from "./progress.js";
import { formatJson, safeDocument } from "./terminal.js";

/** Writes beside the target and renames, so that a reader, or a crash, finds the old file or the new one. */
function writeAtomically(path: string, text: string): void {
  const existing = fs.statSync(path, { throwIfNoEntry: false });
  // A device or a pipe must be written to, never replaced.
  if (existing && !existing.isFile()) return fs.writeFileSync(path, text);
  const target = existing ? fs.realpathSync(path) : path;
  const temporary = join(
    dirname(target),
    `.${basename(target).slice(0, 40)}.${process.pid}.${Date.now()}.tmp`,
  );
  const file = fs.openSync(temporary, "wx");
  try {
    try {
      if (existing) fs.fchmodSync(file, existing.mode);
      fs.writeFileSync(file, text);
      fs.fsyncSync(file);
    } finally {
      fs.closeSync(file);
    }
    fs.renameSync(temporary, target);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  }
}

/** `--out` may name the input, which must not be replaced by a file that no command can read. */
function checkReadable(path: string, size: number, limit: FileLimit): void {
  if (size <= fileLimit(limit)) return;
  const advice = limit === "yamlCharacters" ? "; or write JSON" : "";
  throw new Failure(`${path} could not be read back, being ${pastLimit(limit)}${advice}`);
}

async function formatYaml(path: string, value: Json): Promise<string> {
  // A room's YAML is longer than its JSON without spaces, and far slower to make.
  checkReadable(path, JSON.stringify(value).length, "yamlCharacters");
  const { stringify } = await import("yaml");
  // Strings are written as in JSON, since the library's other styles do not keep all white space.
  const text = safeDocument(
    stringify(value, {
      aliasDuplicateObjects: false,
      defaultKeyType: "PLAIN",
      defaultStringType: "QUOTE_DOUBLE",
      doubleQuotedAsJSON: true,
    }),
  );
  checkReadable(path, text.length, "yamlCharacters");
  return text;
}

/** Saves JSON, or YAML if the name asks for it. */
export async function saveDocument(path: string, value: Json): Promise<void> {
  if (path === "-" || path === "")
    throw new Failure("--out needs a file, since standard output carries the verdict");
  announce(`writing ${path}`);
  const text = isYamlName(path) ? await formatYaml(path, value) : formatJson(value);
  checkReadable(path, Buffer.byteLength(text), "fileBytes");
  try {
    writeAtomically(path, text);
  } catch (error) {
    throw new Failure(`cannot write ${path}: ${messageOf(error)}`);
  }
}
