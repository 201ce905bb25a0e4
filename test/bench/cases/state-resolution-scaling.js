// Resolving two branches that disagree about 2,000 members ÷ about 200, in room version 12. On one branch a
// moderator bans every other member and the rest leave, while the power levels change every 50 events. On the other,
// each member takes a new name. So power ordering, mainline ordering and the auth difference all grow with the size.
import { appendEvents, resolveState } from "../../../dist/matrix/index.js";
import { compare } from "../compare.js";
import { join, owner, roomOf, stateEvent, unsignedAuthor, userId } from "../matrix-room.js";

export const target = { atMost: 15 };

function resolving(conflicts) {
  const { room, events } = roomOf(conflicts + 1);
  const users = Array.from({ length: conflicts }, (_, at) => userId(at + 1));
  const removals = users.flatMap((user, at) => [
    ...(at % 50 ? [] : [stateEvent(owner, "m.room.power_levels", { users: { [userId(0)]: 50 }, kick: at })]),
    stateEvent(at % 2 ? user : userId(0), "m.room.member", { membership: at % 2 ? "leave" : "ban" }, user),
  ]);
  const renames = users.map((user) => join(user, "A new name"));
  const branches = [removals, renames].map((drafts) => appendEvents(room, drafts, unsignedAuthor));
  const all = [...events, ...branches.flatMap((branch) => branch.events.map(({ event }) => event))];
  const byId = new Map(all.map((event) => [event.id, event]));
  const states = branches.map((branch) => branch.room.state);
  const run = () => resolveState(room.version, states, (id) => byId.get(id));

  const banned = run()
    .events("m.room.member")
    .filter(({ pdu }) => pdu.content.membership === "ban");
  if (banned.length !== conflicts / 2) throw new Error(`${banned.length} bans survived resolution`);
  return { label: `${conflicts} conflicts`, run };
}

export const measure = () => compare(resolving(2000), resolving(200), { time: 300 });
