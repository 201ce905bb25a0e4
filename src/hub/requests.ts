// What makes a call the same as an earlier one.
import { senderToJson } from "../policy/json/update.js";
import type { Room } from "../policy/room/room.js";
import type { Sender, Update } from "../policy/update.js";
import type { User } from "../policy/user.js";
import type { RequestId } from "./room/step.js";
import { digestOf, digestOfAll } from "./secrets.js";

export function senderOf(who: User | Sender): Sender {
  return typeof who === "string" || who instanceof Uint8Array ? { user: who } : who;
}

export function creationRequest(
  id: string | undefined,
  creator: User | undefined,
  policy: Room,
): RequestId | undefined {
  return id === undefined
    ? undefined
    : { key: digestOf("create", creator ?? "", id), digest: digestOf(policy.dictionary()) };
}

/** An update that is built on demand may differ from one try to the next, so there its ID alone counts. */
export function updateRequestId(id: string | undefined, update: Update | undefined): RequestId | undefined {
  if (id === undefined) return undefined;
  if (!update) return { key: digestOf("apply", id) };
  const parts = update.proposals.flatMap((proposal) => [
    proposal.type,
    JSON.stringify(senderToJson(proposal.sender ?? update.sender)),
    "bytes" in proposal
      ? proposal.bytes
      : "user" in proposal
        ? proposal.user
        : "leaf" in proposal
          ? `${proposal.leaf}`
          : "",
  ]);
  return { key: digestOf("apply", update.sender.user, id), digest: digestOfAll(parts) };
}
