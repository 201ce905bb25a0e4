import type { Command } from "commander";
import { type Allowed, authorize } from "../../policy/evaluate/authorize.js";
import { readRoom, readUpdate } from "../input/room-file.js";
import { addCommand, type JsonOption } from "../options.js";
import { announce } from "../output/progress.js";
import { printError } from "../output/terminal.js";
import { reportVerdict } from "../output/verdict.js";
import type { MatrixOptions } from "../output/matrix-room.js";

async function matrix(
  roomPath: string,
  updatePaths: readonly string[],
  options: MatrixOptions & JsonOption,
): Promise<void> {
  const { authorFor, printMatrixRoom } = await import("../output/matrix-room.js");
  const author = authorFor(options);
  const { room, notes } = await readRoom(roomPath);
  const verdicts: Allowed[] = [];
  for (const path of updatePaths) {
    const current = verdicts.at(-1)?.room ?? room;
    const verdict = authorize(current, await readUpdate(path, current));
    if (!verdict.allowed) {
      if (!options.json) printError(`mimi-policy: ${path} is denied`, ...notes);
      return reportVerdict(verdict, { json: true });
    }
    verdicts.push(verdict);
  }
  announce("signing the Matrix events");
  printMatrixRoom(room, verdicts, author, options);
}

export function defineMatrix(program: Command): void {
  addCommand(
    program,
    "matrix",
    "print the signed Matrix events that a room and its updates drive",
    "room.json update.json --room-version 11",
  )
    .argument("<room>", "a room file")
    .argument("[update...]", "update files, in order; a denied one prints its verdict instead")
    .option("--room-version <version>", "10, 11, 12 or I.1", "12")
    .option("--server-name <name>", "the hub's Matrix server", "hub.example")
    .option("--no-federate", "keep the users of other servers out of the Matrix room")
    .option("--encrypted", "mark it as an MLS room")
    .action(matrix);
}
