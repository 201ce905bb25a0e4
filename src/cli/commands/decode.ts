import type { Command } from "commander";
import { structNamed, type ProfileName } from "../../components/structs.js";
import type { Codec } from "../../tls/codec.js";
import { formatPath } from "../../tls/errors.js";
import { REFUSED } from "../failure.js";
import { readSource } from "../input/source.js";
import { bytesIn } from "../input/text.js";
import { addCommand, profileOption, type JsonOption, type ProfileOption } from "../options.js";
import { annotate, annotationLines, annotationToJson } from "../output/annotations.js";
import { announce } from "../output/progress.js";
import { print, printError, printJson } from "../output/terminal.js";

interface Options extends JsonOption, ProfileOption {
  readonly explain?: boolean;
}

const MLS_TYPES = ["MLSMessage", "GroupInfo", "Welcome", "KeyPackage"] as const;

interface Decoding {
  readonly codec: Codec<unknown>;
  readonly annotate: typeof annotate;
  /** The types that are easily taken for this one, by name. */
  readonly similar: Readonly<Record<string, Codec<unknown>>>;
}

/** The MLS code is loaded only for a type of its own. */
async function decodingOf(type: string, profile: ProfileName): Promise<Decoding> {
  const mlsType = MLS_TYPES.find((name) => name === type);
  if (mlsType === undefined) return { codec: structNamed(profile, type, MLS_TYPES), annotate, similar: {} };
  const { mlsStructs, annotateMls } = await import("../mls-decode.js");
  return { codec: mlsStructs[mlsType], annotate: annotateMls, similar: mlsStructs };
}

async function decode(type: string, path: string, { profile, json, explain }: Options): Promise<void> {
  const { codec, annotate, similar } = await decodingOf(type, profile);
  const source = await readSource(path);
  const bytes = bytesIn(source, (raw) => codec.decode(raw).ok);
  announce(`decoding ${source.name}`);
  const decoded = codec.decode(bytes);
  const ranges = explain ? annotate(codec, bytes) : undefined;
  if (ranges && !json) print(annotationLines(ranges));
  if (decoded.ok) {
    const value = codec.toJson(decoded.value);
    if (!ranges) printJson(value);
    else if (json) printJson({ value, ranges: ranges.map(annotationToJson) });
    return;
  }
  const { offset, path: field, message } = decoded.error;
  if (json)
    printJson({ error: { offset, path: formatPath(field), message }, ranges: ranges?.map(annotationToJson) });
  const fitting = Object.keys(similar).find((name) => similar[name]?.decode(bytes).ok);
  const hint = fitting ? `; it does decode as ${fitting}` : "";
  printError(`mimi-policy: ${source.name} is no ${type}: ${message}${hint}`);
  process.exitCode = REFUSED;
}

export function defineDecode(program: Command): void {
  addCommand(
    program,
    "decode",
    "turn a struct's bytes or hex into JSON",
    "AppDataDictionary dictionary.hex --explain",
  )
    .argument("<type>", "the draft's name for the struct, such as RoleData or MLSMessage")
    .argument("<file>", "bytes or hex")
    .option("--explain", "say what each range of bytes means")
    .addOption(profileOption())
    .action(decode);
}
