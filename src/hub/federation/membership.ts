// A local user's join, knock or leave in another server's room.
import { profileFields, reasonField } from "../../bridge/member-content.js";
import { isAccountId } from "../../bridge/user-ids.js";
import { forbidden, MatrixApiError } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { MEMBER, membershipOf } from "../../matrix/event.js";
import { type Handshake, serverName } from "../../matrix/federation/requests.js";
import { serverOf } from "../../matrix/identifiers.js";
import type { JsonObject } from "../../matrix/json.js";
import { appendEvents } from "../../matrix/room/local.js";
import type { Link } from "./link.js";
import { isResident, requireResident } from "./outside.js";
import { isDelivered } from "./parcels.js";
import { badGateway, Refused } from "./peers.js";
import { foreignRoom, serversToAsk, throughOneOf } from "./residents.js";
import { shakeHands } from "./shake-hands.js";

interface MembershipOptions {
  /** Servers to ask, in order. A room that the hub has heard of needs none. */
  readonly via?: readonly string[];
  readonly reason?: string;
  /** The user's `displayname` and `avatar_url`. */
  readonly profile?: JsonObject;
}

export async function changeMembership(
  link: Link,
  roomId: string,
  userId: string,
  membership: Handshake,
  { via = [], reason, profile = {} }: MembershipOptions,
): Promise<void> {
  const { context, peers, rooms } = link;
  const own = context.serverName;
  if (!isAccountId(userId, own)) throw forbidden(`${userId} is no user of ${own}`);
  const view = await foreignRoom(link, roomId);
  const current = view?.matrix.state.get(MEMBER, userId);
  if (view && membership === "join" && membershipOf(view.matrix.state, userId) === "join") return;
  const hints = [...s.readParam(s.listOf(serverName), via, "via"), serverOf(current?.pdu.sender ?? "")];
  const content = {
    membership,
    ...reasonField({ reason }),
    ...(membership !== "leave" && profileFields(profile)),
  };
  const draft = { type: MEMBER, sender: userId, state_key: userId, content };
  const isHere = view !== undefined && isResident(view);
  try {
    await throughOneOf(serversToAsk(own, roomId, view, hints), async (server) => {
      // A leave that overtook the user's last messages would have them soft-failed.
      const mustFollow = isHere && membership === "leave";
      if (mustFollow && !(await peers.timed((signal) => isDelivered(context.store.db, server, signal))))
        throw badGateway(server, "is behind with this server's events");
      await shakeHands(link, server, roomId, membership, draft);
    });
  } catch (error) {
    if (!isHere || error instanceof Refused || !(error instanceof MatrixApiError)) throw error;
    // Out of reach of the others, a server that is in the room goes by the rules alone.
    await rooms.run(roomId, (turn) => {
      requireResident(turn);
      turn.append(appendEvents(turn.matrix, [draft], turn.author));
    });
  }
}
