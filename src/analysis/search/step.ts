import { propose, type UpdateBuilder } from "../../policy/builder.js";
import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import type { Proposal, Sender, Update } from "../../policy/update.js";
import { quoteBytes, sameUser, type User } from "../../policy/user.js";
import { remember } from "../memo.js";
import { actingRole } from "../probe.js";
import { listOf, sentence } from "../words.js";

/** One thing that a sender does. Unlike a proposal, it keeps its meaning when the list's indexes shift. */
export type Act = { readonly sender: Sender } & (
  | { readonly kind: "move"; readonly user: User; readonly to: Place }
  | { readonly kind: "add_client" | "kick"; readonly user: User }
  | { readonly kind: "proposal"; readonly proposal: Proposal; readonly gist: string }
);

/** The acts of one commit. */
export type Step = readonly Act[];

function perform(builder: UpdateBuilder, room: Room, act: Exclude<Act, { kind: "proposal" }>): UpdateBuilder {
  if (act.kind === "move") {
    if (act.to === null) return builder.remove(act.user);
    return room.roleOf(act.user) === undefined
      ? builder.add(act.user, act.to)
      : builder.setRole(act.user, act.to);
  }
  return act.kind === "kick" ? builder.kick(act.user) : builder.addClient(act.user);
}

/** Whether the builder can express an act in this room. */
export function fits(room: Room, act: Act): boolean {
  if (act.kind === "kick") return room.roster.clients.countOf(act.user) > 0;
  return act.kind !== "move" || (room.roleOf(act.user) ?? null) !== act.to;
}

/** The update that carries a step which fits the room, and is not empty. */
export function updateOf(room: Room, step: Step): Update {
  const builders = new Map<Sender, UpdateBuilder>();
  const ready: Update[] = [];
  for (const act of step) {
    const { sender } = act;
    if (act.kind === "proposal") ready.push({ sender, proposals: [act.proposal] });
    else
      perform(
        remember(builders, sender, () => propose(room, sender)),
        room,
        act,
      );
  }
  const parts = [...Array.from(builders.values(), (builder) => builder.build()), ...ready];
  const main = parts[0]?.sender ?? { user: "" };
  return {
    sender: main,
    proposals: parts.flatMap(({ sender, proposals }) =>
      sender === main ? proposals : proposals.map((proposal) => ({ ...proposal, sender })),
    ),
  };
}

function deedOf(room: Room, act: Act): string {
  if (act.kind === "proposal") return act.gist;
  const isOwn = sameUser(act.user, act.sender.user);
  const user = quoteBytes(act.user);
  if (act.kind !== "move")
    return `${act.kind === "kick" ? "removes the clients" : "adds a client"} of ${isOwn ? "its own" : user}`;
  if (act.to === null) return isOwn ? "leaves" : `removes ${user}`;
  const role = room.roleTable.label(act.to);
  if (room.roleOf(act.user) === undefined) return isOwn ? `joins in ${role}` : `adds ${user} in ${role}`;
  return isOwn ? `takes ${role}` : `moves ${user} to ${role}`;
}

function describeSender(room: Room, sender: Sender): string {
  const role = actingRole(room, sender);
  const isListed = room.roleOf(sender.user) !== undefined;
  const notes = [
    ...(isListed ? [] : [sender.type === "external" ? "an external sender" : "an outsider"]),
    ...(role === undefined || !room.roleTable.isAssignable(role) ? [] : [`in ${room.roleTable.label(role)}`]),
    ...(sender.claims?.length ? ["with preauthorized claims"] : []),
    ...(typeof sender.joinCodeRole === "number" ? ["with a join code"] : []),
  ];
  return `${quoteBytes(sender.user)}, ${notes.join(" ")},`;
}

const MOST_ACTS_TOLD = 4;

/** A step in words, for the room that it starts from. */
export function describeStep(room: Room, step: Step): string {
  // A client that comes with its user goes without saying.
  const acts = step.filter(({ kind }) => kind !== "add_client");
  const told = acts
    .slice(0, MOST_ACTS_TOLD)
    .map((act) => `${describeSender(room, act.sender)} ${deedOf(room, act)}`);
  const rest = acts.length - told.length;
  return sentence(listOf(rest > 0 ? [...told, `so on for ${rest} more`] : told));
}
