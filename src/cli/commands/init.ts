import type { Command } from "commander";
import { roomToJson } from "../../policy/json/room.js";
import { TEMPLATE_NAMES } from "../../policy/templates/catalog.js";
import { createRoom } from "../../policy/templates/create.js";
import { parseName } from "../../tls/json.js";
import { blame } from "../failure.js";
import { roomLimits } from "../input/limits.js";
import { addCommand, collect, parseUser, profileOption, splitPair, type ProfileOption } from "../options.js";
import { printError, printJson } from "../output/terminal.js";

interface Options extends ProfileOption {
  readonly room: string;
  readonly owner: string;
  readonly name?: string;
  readonly with?: readonly string[];
}

function init(templateName: string, { room: uri, owner, name, profile, with: others = [] }: Options): void {
  const template = parseName("template", TEMPLATE_NAMES)(templateName);
  const participants = others.map((text) => {
    const [user, role] = text.includes("=") ? splitPair(text, "USER=ROLE") : [text];
    return { user: blame(`--with ${text}`, () => parseUser(user)), role };
  });
  printJson(
    roomToJson(
      createRoom({
        template,
        profile,
        uri,
        name,
        participants,
        limits: roomLimits(),
        owner: blame("--owner", () => parseUser(owner)),
      }),
    ),
  );
  if (template === "direct" && others.length === 0)
    printError("Note: nobody can be added to a direct room later. Name the others with --with USER.");
}

export function defineInit(program: Command): void {
  const example = "strict --room mimi://a.example/r/club --owner mimi://a.example/u/alice > room.json";
  addCommand(program, "init", "print a new room from a template", example)
    .argument("[template]", TEMPLATE_NAMES.join(", "), "cooperative")
    .requiredOption("--room <uri>", "the room's URI")
    .requiredOption("--owner <user>", "the first participant, who has a client at leaf 0")
    .option("--name <text>", "the room's name")
    .option("--with <user[=role]>", "list another participant; may repeat", collect)
    .addOption(profileOption())
    .action(init);
}
