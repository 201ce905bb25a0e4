import type { Command } from "commander";
import { roomToJson } from "../../policy/json/room.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, type JsonOption } from "../options.js";
import { roomLines } from "../output/room.js";
import { print, printJson } from "../output/terminal.js";

async function show(roomPath: string, { json }: JsonOption): Promise<void> {
  const { room, notes } = await readRoom(roomPath);
  if (json) return printJson(roomToJson(room));
  print(roomLines(room));
  print(notes);
}

export function defineShow(program: Command): void {
  addCommand(program, "show", "print a room as tables", "room.json")
    .argument("<room>", "a room file")
    .action(show);
}
