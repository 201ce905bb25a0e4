import { can, createRoom } from "../../dist/index.js";

export const OWNER = "mimi://a.example/u/owner";

// Through a buffer, so that each is a flat string of its own, as one read from a request would be.
export const userNamed = (number) => Buffer.from(`mimi://p${number % 7}.example/u/user-${number}`).toString();

/** Numbers below `size` in a fixed, scattered order. */
export const scattered = (count, size) => Array.from({ length: count }, (_, at) => (at * 7919 + 13) % size);

export const roleNameOf = (number) => (number % 10 === 0 ? "group_admin" : "ordinary_user");

/** The strict template with `size` participants: an owner, and of the others one in ten an administrator. */
export function roomOf(size, options = {}) {
  const participants = Array.from({ length: size - 1 }, (_, at) => ({
    user: userNamed(at),
    role: roleNameOf(at),
  }));
  return createRoom({
    template: "strict",
    uri: "mimi://a.example/r/bench",
    owner: OWNER,
    participants,
    ...options,
  });
}

/** The other of the two roles that participants are given. */
export const otherRole = (room, user) => (room.roleOf(user) === 2 ? "group_admin" : "ordinary_user");

export function allowed(verdict) {
  if (!verdict.allowed) throw new Error(verdict.violations[0].message);
  return verdict.room;
}

/** Questions for a room of 1,000, some to be answered yes and some no. */
export function questions(count) {
  const capabilities = ["canSendMessage", "canBan", "canDestroyRoom", "canKick", "canReceiveMessage"];
  return scattered(count, 999).map((number, at) => ({
    user: userNamed(number),
    capability: capabilities[at % 5],
  }));
}

/** A side of a comparison that answers every question, and fails unless `expected` answers are yes. */
export function answering(label, asked, expected, answer) {
  const run = () => {
    const yes = answer(asked);
    if (yes !== expected) throw new Error(`${label} said yes ${yes} times, not ${expected}`);
  };
  return { label, operations: asked.length, run };
}

export function countOurs(room, asked) {
  let yes = 0;
  for (const { user, capability } of asked) if (can(room, user, capability)) yes++;
  return yes;
}
