import type { Command } from "commander";
import { can } from "../../policy/queries.js";
import { userToJson } from "../../policy/user.js";
import { blame, OK, REFUSED } from "../failure.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, numberOrText, parseUser, type JsonOption } from "../options.js";
import { shown } from "../output/table.js";
import { print, printJson, styled } from "../output/terminal.js";

async function check(roomPath: string, userText: string, name: string, { json }: JsonOption): Promise<void> {
  const { room, notes } = await readRoom(roomPath);
  const user = parseUser(userText);
  const capability = blame(`in ${room.profile}`, () =>
    room.registry.profile.capabilityType.fromJson(numberOrText(name)),
  );
  const allowed = can(room, user, capability);
  const role = room.roleOf(user);
  process.exitCode = allowed ? OK : REFUSED;
  if (json) return printJson({ allowed, user: userToJson(user), role: role ?? null, capability });
  const standing = role === undefined ? "not a participant" : `in ${room.roleTable.label(role)}`;
  const answer = allowed ? styled("green", "allowed") : styled("red", "denied");
  print([[answer, `: ${shown(user)}, ${standing}, ${allowed ? "holds" : "lacks"} ${capability}`], ...notes]);
}

export function defineCan(program: Command): void {
  addCommand(
    program,
    "can",
    "check whether a user holds a capability",
    "room.json mimi://a.example/u/alice canBan",
  )
    .argument("<room>", "a room file")
    .argument("<user>", "a user's URI")
    .argument("<capability>", "its name or number")
    .action(check);
}
