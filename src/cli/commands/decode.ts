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

type MlsDecoding = typeof import("../mls-decode.js");

/** The codec of a type. The MLS code is loaded only for one of its own. */
async function codecNamed(
  type: string,
  profile: ProfileName,
): Promise<{ codec: Codec<unknown>; mls?: MlsDecoding }> {
  const mlsType = MLS_TYPES.find((name) => name === type);
  if (mlsType === undefined) return { codec: structNamed(profile, type, MLS_TYPES) };
  const mls = await import("../mls-decode.js");
  return { codec: mls.mlsStructs[mlsType], mls };
}

async function decode(type: string, path: string, { profile, json, explain }: Options): Promise<void> {
  const { codec, mls } = await codecNamed(type, profile);
  const source = await readSource(path);
  const bytes = bytesIn(source, (raw) => codec.decode(raw).ok);
  announce(`decoding ${source.name}`);
  const decoded = codec.decode(bytes);
  const ranges = explain ? (mls?.annotateMls ?? annotate)(codec, bytes) : undefined;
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
  const fitting = mls && MLS_TYPES.find((name) => mls.mlsStructs[name].decode(bytes).ok);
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
