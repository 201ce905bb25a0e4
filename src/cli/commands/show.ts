import { Option, type Command } from "commander";
import { roomToJson } from "../../policy/json/room.js";
import type { Room } from "../../policy/room/room.js";
import { blame } from "../failure.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, parseUser, type JsonOption } from "../options.js";
import { announce } from "../output/progress.js";
import { roomLines } from "../output/room.js";
import { print, printJson } from "../output/terminal.js";

interface ShowOptions extends JsonOption {
  readonly graph?: boolean;
  readonly user?: string;
}

async function showGraph(room: Room, { json }: JsonOption): Promise<void> {
  const { mermaidLines } = await import("../../analysis/views/mermaid.js");
  const lines = mermaidLines(room);
  return json ? printJson({ mermaid: lines.join("\n") }) : print(lines);
}

async function showUser(room: Room, text: string, { json }: JsonOption): Promise<void> {
  const user = blame("--user", () => parseUser(text));
  const { abilitiesOf } = await import("../../analysis/views/abilities.js");
  const { abilitiesToJson, userLines } = await import("../output/user.js");
  const abilities = abilitiesOf(room, user);
  return json ? printJson(abilitiesToJson(room, user, abilities)) : print(userLines(room, user, abilities));
}

async function show(roomPath: string, options: ShowOptions): Promise<void> {
  const { room, notes } = await readRoom(roomPath);
  announce("laying out the room");
  if (options.graph) return showGraph(room, options);
  if (options.user !== undefined) await showUser(room, options.user, options);
  else if (options.json) printJson(roomToJson(room));
  else print(roomLines(room));
  if (!options.json) print(notes);
}

export function defineShow(program: Command): void {
  addCommand(
    program,
    "show",
    "print a room as tables",
    "room.json",
    "room.json --graph",
    "room.json --user mimi://a.example/u/alice",
  )
    .argument("<room>", "a room file")
    .addOption(
      new Option("--graph", "print the roles, and who may move users between them, as Mermaid").conflicts(
        "user",
      ),
    )
    .option("--user <user>", "list what one user can do")
    .action(show);
}
