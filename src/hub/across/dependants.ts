// Carries a change in a room down to the rooms that depend on it, within the same step.
import { writeVerdict } from "../../bridge/project-verdict.js";
import { type User, userToJson } from "../../policy/user.js";
import { proposeRemovals } from "../mls/removals.js";
import { paced } from "../paced.js";
import type { RoomDraft } from "../room/draft.js";
import { evict } from "../room/evict.js";
import { isWithin, takesPart, Users } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { freeSetOf, isFixed } from "./fixed.js";
import { dependantsOf } from "./parent.js";

function outsidersAmong(users: readonly User[], { standing }: RoomDraft, parent: RoomDraft): User[] {
  return new Users(
    users.filter((user) => takesPart(standing.policy, user) && !isWithin(parent.standing, user)),
  ).list();
}

async function evictOutsiders(step: Step, draft: RoomDraft, users: User[], actor: User): Promise<User[]> {
  if (users.length === 0) return users;
  const outcome = evict(draft.standing.policy, users, actor);
  draft.project(await paced(writeVerdict(draft.bridged, outcome, step.author)));
  const deed = { kind: "evicted", users: users.map(userToJson) } as const;
  draft.record({ ...draft.standing, policy: outcome.room }, deed, actor, outcome.changes);
  // The eviction cannot be refused, so a room that it leaves with another's set of participants stays, without a claim.
  if (isFixed(outcome.room))
    draft.set({ fixed_set: (await freeSetOf(step, draft.uri, outcome.room)) ?? null });
  return users;
}

/** Bars those of an MLS room's users who are outside its parent, and no others. Gives those for whom that is news. */
export async function barOutsiders(
  step: Step,
  draft: RoomDraft,
  parent: RoomDraft | undefined,
  { users, actor }: { readonly users: readonly User[]; readonly actor: User },
): Promise<User[]> {
  const before = draft.standing.barred;
  const barred = new Users(parent ? outsidersAmong([...before.list(), ...users], draft, parent) : []);
  const changed = [...before.list(), ...barred.list()].filter(
    (user) => before.has(user) !== barred.has(user),
  );
  if (changed.length > 0)
    draft.record(
      { ...draft.standing, barred },
      { kind: "barred", users: barred.list().map(userToJson) },
      actor,
    );
  await proposeRemovals(step, draft);
  return changed;
}

/** `users` are those whose place in `parent` may have changed. */
export async function followParent(
  step: Step,
  parent: RoomDraft,
  users: readonly User[],
  actor: User,
): Promise<void> {
  if (users.length === 0) return;
  // If nobody has left, all that can follow is that an MLS room lifts a bar.
  const kind = users.every((user) => isWithin(parent.standing, user)) ? "mls" : undefined;
  for (const draft of await dependantsOf(step, parent, kind)) {
    const changed = draft.standing.group
      ? await barOutsiders(step, draft, parent, { users, actor })
      : await evictOutsiders(step, draft, outsidersAmong(users, draft, parent), actor);
    await followParent(step, draft, changed, actor);
  }
}
