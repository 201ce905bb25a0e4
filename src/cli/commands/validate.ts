import type { Command } from "commander";
import { authorize } from "../../policy/evaluate/authorize.js";
import { roomToJson } from "../../policy/json/room.js";
import { Failure } from "../failure.js";
import { parseRoom, readUpdate } from "../input/room-file.js";
import { readSource, type Source } from "../input/source.js";
import { textIn } from "../input/text.js";
import type { MlsOptions, Validation } from "../mls-validate.js";
import { addCommand, type JsonOption } from "../options.js";
import { announce } from "../output/progress.js";
import { saveDocument } from "../output/save.js";
import { print } from "../output/terminal.js";
import { reportVerdict } from "../output/verdict.js";

interface Options extends JsonOption, MlsOptions {
  readonly out?: string;
}

/** A GroupInfo starts with MLS's version, 0x0001, as bytes or as hex. No room does. */
function isGroupInfo(source: Source): boolean {
  const [first, second] = source.bytes;
  if (first === 0 && second === 1) return true;
  return /^\s*(0x)?00\s*(0x)?01[\s\da-fx]*$/i.test(
    textIn({ ...source, bytes: source.bytes.subarray(0, 64) }) ?? "",
  );
}

async function validateUpdates(
  source: Source,
  paths: readonly string[],
  options: Options,
): Promise<Validation> {
  if ((options.tree ?? options.roots ?? options.joinCodeRole) !== undefined)
    throw new Failure(
      `${source.name} is not a GroupInfo, which --tree, --roots and --join-code-role are for`,
    );
  const { room: first, notes } = await parseRoom(source);
  for (let at = 0, room = first; ; at++) {
    const path = paths[at] ?? "";
    const update = await readUpdate(path, room);
    announce(`judging update ${at + 1} of ${paths.length}`);
    const verdict = authorize(room, update);
    if (!verdict.allowed || at === paths.length - 1) return { verdict, path, notes };
    room = verdict.room;
  }
}

async function validate(roomPath: string, paths: readonly string[], options: Options): Promise<void> {
  const source = await readSource(roomPath);
  const judge = isGroupInfo(source) ? (await import("../mls-validate.js")).validateMessages : validateUpdates;
  const { verdict, path, notes } = await judge(source, paths, options);
  if (verdict.allowed && options.out !== undefined) await saveDocument(options.out, roomToJson(verdict.room));
  reportVerdict(verdict, options, paths.length > 1 ? path : undefined);
  if (!options.json) print(notes);
}

export function defineValidate(program: Command): void {
  addCommand(
    program,
    "validate",
    "allow or deny an update to a room",
    "room.json update.json --out room.json",
    "group-info.bin proposal.bin commit.bin --tree tree.bin",
  )
    .argument("<room>", "a room file, or an MLS GroupInfo")
    .argument(
      "<update...>",
      "update files or MLS messages, in order; the verdict is the first denial, or the last one's",
    )
    .option("--out <file>", "write the next room, unless denied; may name the input")
    .option("--tree <file>", "the ratchet tree, if the GroupInfo does not hold it")
    .option("--at <time>", "the ISO time at which MLS lifetimes are judged (default: now)")
    .option("--roots <file>", "accept X.509 credentials under these roots, and no basic ones")
    .option("--join-code-role <index>", "the role of an external joiner's join code, taken as verified")
    .action(validate);
}
