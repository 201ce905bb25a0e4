// What local clients do in other servers' rooms, and ask of those servers.
import type { MatrixAction } from "../../bridge/actions/action.js";
import { reasonField } from "../../bridge/member-content.js";
import { forbidden } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { type EventDraft, MEMBER, membershipOf } from "../../matrix/event.js";
import { type FederationRequest, MAX_LISTED, serverName } from "../../matrix/federation/requests.js";
import { serverOf } from "../../matrix/identifiers.js";
import { appendEvents, appendRedaction } from "../../matrix/room/local.js";
import { noSuchEvent } from "../client/read/reader.js";
import type { Foreign } from "../client/hooks.js";
import type { Link } from "./link.js";
import { changeMembership } from "./membership.js";
import { requireResident } from "./outside.js";
import { Refused } from "./peers.js";
import { hubOf } from "./residents.js";
import type { Turn } from "./turn.js";

async function append(turn: Turn, draft: EventDraft, now: number): Promise<string> {
  requireResident(turn);
  const { matrix, history } = turn;
  const { sender, content, redacts } = draft;
  const author = { ...turn.author, now };
  const [target] = await history.events(redacts === undefined ? [] : [redacts]);
  if (redacts !== undefined && !target) throw noSuchEvent(redacts);
  // Its hub would refuse that, and the two servers would show different states for good.
  if (target?.event.pdu.state_key !== undefined && hubOf(matrix.state) !== undefined)
    throw forbidden("the room's state follows its policy, and cannot be redacted");
  const step = target
    ? appendRedaction(matrix, { sender, content, target: target.event }, author)
    : appendEvents(matrix, [draft], author);
  turn.append(step);
  return step.events[0]?.event.id ?? "";
}

async function act(link: Link, roomId: string, action: MatrixAction, via: readonly string[]): Promise<void> {
  const { sender } = action;
  if (action.type === "join" || action.type === "knock" || action.type === "leave")
    return changeMembership(link, roomId, sender, action.type, { ...action, via });
  if (!("target" in action) || action.type === "role")
    throw forbidden("only the room's own server changes its policy");
  const { type, target } = action;
  const content = {
    membership: type === "invite" || type === "ban" ? type : "leave",
    ...reasonField(action),
  };
  await link.rooms.run(roomId, (turn) => {
    const isBanned = membershipOf(turn.matrix.state, target) === "ban";
    // The two are the same event, so the rules cannot tell them apart.
    if (type === (isBanned ? "kick" : "unban"))
      throw forbidden(`${target} is ${isBanned ? "" : "not "}banned`);
    return append(turn, { type: MEMBER, sender, state_key: target, content }, turn.author.now);
  });
}

function lookUp<A>(
  { peers }: Link,
  id: string,
  request: FederationRequest,
  shape: s.Shape<A>,
): Promise<A | undefined> {
  return peers.ask(serverOf(id), request, shape).catch((error: unknown) => {
    if (error instanceof Refused && error.errcode === "M_NOT_FOUND") return undefined;
    throw error;
  });
}

export function foreignRooms(link: Link): Foreign {
  const directory = s.object({ room_id: s.roomId, servers: s.listOf(serverName, 100 * MAX_LISTED) }, {});
  return {
    act: (roomId, action, via) => act(link, roomId, action, via),
    send: (roomId, draft, { now, write }) =>
      link.rooms.run(roomId, async (turn) => {
        const id = await append(turn, draft, now);
        turn.writes.push((transaction) => write(transaction, id));
        return id;
      }),
    resolveAlias: (roomAlias) =>
      lookUp(link, roomAlias, { endpoint: "query/directory", roomAlias }, directory),
    profileOf: (userId) => lookUp(link, userId, { endpoint: "query/profile", userId }, s.anyObject),
  };
}
