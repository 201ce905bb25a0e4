import type { Command } from "commander";
import { structNamed } from "../../components/structs.js";
import { toHex } from "../../tls/bytes.js";
import { readDocument } from "../input/document.js";
import { addCommand, profileOption, type JsonOption, type ProfileOption } from "../options.js";
import { print, printJson } from "../output/terminal.js";

async function encode(
  type: string,
  path: string,
  { profile, json }: JsonOption & ProfileOption,
): Promise<void> {
  const codec = structNamed(profile, type);
  const hex = toHex(await readDocument(path, (input) => codec.encode(codec.fromJson(input))));
  if (json) printJson({ hex });
  else print([hex]);
}

export function defineEncode(program: Command): void {
  addCommand(program, "encode", "turn a struct's JSON form into hex", "RoomMetaData metadata.json")
    .argument("<type>", "the draft's name for the struct, such as RoleData")
    .argument("<file>", "JSON or YAML")
    .addOption(profileOption())
    .action(encode);
}
