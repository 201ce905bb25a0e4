// Accepted proposals must be in the next commit, except where insisting could leave the room unable to commit.
import { MlsError } from "../../mls/errors.js";
import { leafOf, type Pending } from "../../mls/group/group.js";
import { signerOf } from "../../mls/group/framing.js";
import { pendingByReference } from "../../mls/group/proposals.js";
import { wholeOutlook } from "../../mls/room/outlook.js";
import type { CommitFacts } from "../../mls/room/receive.js";
import { sameBytes, toHex } from "../../tls/bytes.js";
import { plural } from "../../tls/errors.js";
import { isDenial } from "../errors.js";
import { takesPart } from "../room/standing.js";
import type { Step } from "../room/step.js";
import { checkCommittable } from "./proposals.js";
import { type MlsRoom, refusal, signerIn } from "./room.js";

function isExcused({ context }: Step, { view }: MlsRoom, commit: CommitFacts, pending: Pending): boolean {
  // The hub cannot know that the members hold the key.
  if (pending.proposal.proposal_type === "psk") return true;
  const leaf = leafOf(pending.sender);
  if (leaf === undefined) {
    // An external commit cannot carry the hub's own proposals, and the hub makes them again.
    const own = signerIn(context, view)?.publicKey;
    return (
      commit.sender.type === "joiner" &&
      !!own &&
      sameBytes(own, signerOf(view.state.group, pending).signature_key)
    );
  }
  // The hub cannot check a membership tag, so it may hold a proposal that no member does. Removing its sender ends that.
  const user = view.room.roster.clients.userAt(leaf);
  return user !== undefined && !takesPart(commit.verdict.room, user);
}

/** Something outside the group, such as a revoked credential, can spoil proposals after they were accepted. */
async function isSpoiled(step: Step, room: MlsRoom): Promise<boolean> {
  try {
    await checkCommittable(step, room, wholeOutlook(room.view.state));
    return false;
  } catch (error) {
    if (error instanceof MlsError || isDenial(error)) return true;
    throw error;
  }
}

export async function checkOmissions(step: Step, room: MlsRoom, commit: CommitFacts): Promise<void> {
  if (commit.omitted.length === 0) return;
  const omitted = commit.omitted.map(pendingByReference(room.view.state.group));
  const missing = omitted.filter((pending) => !isExcused(step, room, commit, pending));
  const [first] = missing;
  if (!first || (await isSpoiled(step, room))) return;
  const remedy = commit.sender.type === "joiner" ? "a member must commit first" : "include them";
  throw refusal(
    `the commit leaves out ${plural(missing.length, "pending proposal")}, such as ${toHex(first.reference)}; ${remedy}`,
  );
}
