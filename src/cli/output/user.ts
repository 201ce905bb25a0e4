import { describePapers, type Abilities } from "../../analysis/views/abilities.js";
import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { userToJson, type User } from "../../policy/user.js";
import { plural } from "../../tls/errors.js";
import type { Json } from "../../tls/json.js";
import { roleName } from "./room.js";
import { labelled, section, shown, table, wrapped } from "./table.js";
import type { Line } from "./terminal.js";

function listed(title: string, rows: readonly string[][]): Iterable<Line> {
  return section(title, table([], rows.length > 0 ? rows : [["none"]]));
}

export function* userLines(room: Room, user: User, abilities: Abilities): Generator<Line> {
  const { role, capabilities, ownMoves, moves, rewrites } = abilities;
  const name = (place: Place): string => (place === null ? "outside" : roleName(room, place));
  const ownDeed = (to: Place): string =>
    to === null ? "leave" : `${role === null ? "join as" : "become"} ${name(to)}`;
  const standing = role === null ? "not a participant" : `in ${room.roleTable.label(role)}`;
  yield `${shown(user)} is ${standing}, with ${plural(room.leavesOf(user).length, "client")}.`;
  if (rewrites.length > 0) yield `It may replace the ${rewrites.join(" and the ")}.`;
  yield* listed(
    "Capabilities",
    capabilities.length > 0 ? wrapped(capabilities.map(String)).map((line) => [line]) : [],
  );
  yield* listed(
    "Moves of its own",
    Array.from(ownMoves, ([to, papers]) => [ownDeed(to) + describePapers(papers)]),
  );
  yield* listed(
    "Moves of other users",
    moves.flatMap(({ from, to }) => {
      const targets = wrapped(to.map(name));
      if (from.length === 1) return labelled(`${from.map(name).join()} ->`, targets);
      return [...labelled("any of", wrapped(from.map(name))), ...labelled("->", targets)];
    }),
  );
}

export function abilitiesToJson(room: Room, user: User, { ownMoves, ...rest }: Abilities): Json {
  return {
    user: userToJson(user),
    leaves: room.leavesOf(user),
    ...rest,
    own_moves: Array.from(ownMoves, ([to, { claims, joinCodeRole }]) => ({
      to,
      needs: claims?.length ? "preauthorization" : joinCodeRole === undefined ? null : "join_code",
    })),
  };
}
