import type { Command } from "commander";
import { authorize } from "../../policy/evaluate/authorize.js";
import { roomToJson } from "../../policy/json/room.js";
import { parseRoom, readUpdate } from "../input/room-file.js";
import { readSource } from "../input/source.js";
import { addCommand, type JsonOption } from "../options.js";
import { saveDocument } from "../output/save.js";
import { print } from "../output/terminal.js";
import { reportVerdict } from "../output/verdict.js";

interface Options extends JsonOption {
  readonly out?: string;
}

async function validate(roomPath: string, updatePaths: readonly string[], options: Options): Promise<void> {
  const file = await parseRoom(await readSource(roomPath));
  let { room } = file;
  for (const [at, path] of updatePaths.entries()) {
    const verdict = authorize(room, await readUpdate(path, room));
    if (verdict.allowed) room = verdict.room;
    if (verdict.allowed && at < updatePaths.length - 1) continue;
    if (verdict.allowed && options.out !== undefined) await saveDocument(options.out, roomToJson(room));
    reportVerdict(verdict, options, updatePaths.length > 1 ? path : undefined);
    break;
  }
  if (!options.json) print(file.notes);
}

export function defineValidate(program: Command): void {
  addCommand(
    program,
    "validate",
    "allow or deny an update to a room",
    "room.json update.json --out room.json",
  )
    .argument("<room>", "a room file")
    .argument("<update...>", "update files, in order; the verdict is the first denial, or the last one's")
    .option("--out <file>", "write the next room, unless denied; may name the input")
    .action(validate);
}
