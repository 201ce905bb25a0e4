import type { Command } from "commander";
import { userToJson } from "../../policy/user.js";
import { Failure } from "../failure.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, type JsonOption } from "../options.js";
import { differenceLines } from "../output/analysis.js";
import { announce } from "../output/progress.js";
import { print, printJson } from "../output/terminal.js";

async function diff(beforePath: string, afterPath: string, { json }: JsonOption): Promise<void> {
  if (beforePath === "-" && afterPath === "-")
    throw new Failure("only one of the rooms can be standard input");
  const [before, after] = [await readRoom(beforePath), await readRoom(afterPath)];
  const { diffRooms } = await import("../../analysis/views/diff.js");
  announce("comparing the rooms");
  const differences = diffRooms(before.room, after.room);
  if (json)
    return printJson({
      differences: differences.map(({ users, ...rest }) => ({
        ...rest,
        ...(users && { users: users.map(userToJson) }),
      })),
    });
  print(differenceLines(differences));
  print(new Set([...before.notes, ...after.notes]));
}

export function defineDiff(program: Command): void {
  addCommand(program, "diff", "say who gains or loses what between two rooms", "room.json next.json")
    .argument("<before>", "a room file")
    .argument("<after>", "another")
    .action(diff);
}
