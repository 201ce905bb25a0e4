import { JoinLinksData, JoinLinksUpdate } from "../../components/join-links.js";
import { plural } from "../../tls/errors.js";
import { defineComponent, type ComponentRequest, type Requirement, type UpdateFault } from "../component.js";

function* check(updates: readonly JoinLinksUpdate[], current: JoinLinksData = []): Generator<UpdateFault> {
  const removed = new Set<number>();
  for (const [position, { removedIndices }] of updates.entries()) {
    for (const index of removedIndices) {
      if (index >= current.length) {
        const problem = `index ${index} is past the end of a list of ${plural(current.length, "link")}; count from 0, in the list at the start of the epoch`;
        yield { position, reason: "invalid_index", problem };
      } else if (removed.has(index)) {
        const problem = `link ${index} is removed twice; keep one removal`;
        yield { position, reason: "conflicting_proposals", problem };
      }
      removed.add(index);
    }
  }
}

function requires({ current, update }: ComponentRequest<JoinLinksData, JoinLinksUpdate>): Requirement[] {
  const requirements: Requirement[] = [];
  // Even an empty first update changes the dictionary, so it cannot be open to anyone.
  if (update && (update.added_links.length > 0 || !current))
    requirements.push({ anyOf: ["canCreateJoinCode"], to: "add join links" });
  if (!update || update.removedIndices.length > 0)
    requirements.push({ anyOf: ["canDeleteJoinCode"], to: "remove join links" });
  return requirements;
}

export const joinLinks = defineComponent({
  id: 0x002a,
  name: "join_links",
  data: JoinLinksData,
  update: JoinLinksUpdate,
  check,
  requires,
  apply(current = [], updates) {
    const removed = new Set(updates.flatMap((update) => update.removedIndices));
    return [
      ...current.filter((_, at) => !removed.has(at)),
      ...updates.flatMap((update) => update.added_links),
    ];
  },
  dependsOn: ["join_link_policy"],
  *validate(links, room) {
    if (links.length > 1 && room.component("join_link_policy")?.on_request)
      yield `join_link_policy sets on_request, so the room may keep one link, not ${links.length}`;
  },
});
