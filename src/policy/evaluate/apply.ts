import { ComponentDecoder } from "../component-decoder.js";
import { inComponent } from "../component-error.js";
import type { Limits } from "../limits.js";
import type { ComponentStore, StoredComponent } from "../room/component-store.js";
import { indexRoles } from "../room/load.js";
import { Room } from "../room/room.js";
import type { Change } from "../update.js";
import type { ComponentEdit, Move, Plan } from "./plan.js";

export interface Outcome {
  readonly room: Room;
  readonly changes: readonly Change[];
}

function changeOf({
  origin: {
    proposal,
    actor: { user: actor },
  },
  user,
  from,
  to,
}: Move): Change {
  if (from !== null && to !== null) return { type: "role_changed", proposal, actor, user, from, to };
  return {
    type: to === null ? "participant_removed" : "participant_added",
    proposal,
    actor,
    user,
    role: to ?? from ?? 0,
  };
}

function nextComponent(
  current: StoredComponent | undefined,
  edits: readonly ComponentEdit[],
  limits: Limits,
): StoredComponent | undefined {
  const last = edits.at(-1);
  if (!last?.update || !last.definition.apply) return last?.update;
  const { definition } = last;
  const updates = edits.map(({ update }) => update?.value);
  return inComponent(definition.name, "apply", () => {
    const bytes = definition.data.encode(definition.apply(current?.value, updates));
    // Decoded again, so that the value is the one that a room loaded from these bytes would hold.
    return { bytes, value: new ComponentDecoder(limits).decode(definition, definition.data, bytes) };
  });
}

/** The room that a well-formed plan leads to, and the changes: participants, components, removed clients, added clients. */
export function applyPlan(start: Room, plan: Plan): Outcome {
  const changes: Change[] = [];
  let { roster, roleTable } = start;
  let store: ComponentStore = start.store;
  const batch = { size: plan.actions.length };
  for (const move of plan.moves) {
    roster = roster.withRole(move.user, move.to ?? undefined, batch);
    changes.push(changeOf(move));
  }
  for (const [id, edits] of plan.edits ?? []) {
    store = store.with(id, nextComponent(start.store.get(id), edits, start.registry.limits));
    for (const { origin, definition, update } of edits) {
      const type = update ? "component_updated" : "component_removed";
      changes.push({ type, proposal: origin.proposal, actor: origin.actor.user, component: definition.name });
    }
    if (id === start.registry.idOf("roles_list")) roleTable = indexRoles(start.registry, store);
  }
  for (const action of plan.actions) {
    if (action.kind !== "remove_client") continue;
    const { origin, user, leaf } = action;
    roster = roster.withoutClient(leaf, user, batch);
    changes.push({ type: "client_removed", proposal: origin.proposal, actor: origin.actor.user, user, leaf });
  }
  for (const action of plan.actions) {
    if (action.kind !== "add_client") continue;
    const { origin, user } = action;
    const leaf = roster.clients.lowestFreeLeaf();
    roster = roster.withClient(leaf, user, batch);
    changes.push({ type: "client_added", proposal: origin.proposal, actor: origin.actor.user, user, leaf });
  }
  return { room: new Room(start.registry, store, roleTable, roster), changes };
}
