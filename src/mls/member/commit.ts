import { needsPath, stageChecked } from "../group/commit.js";
import { checkEpoch } from "../group/framing.js";
import { checkedTime, leafOf, type Proposed } from "../group/group.js";
import { withJoinCode } from "../room/admission.js";
import { actorOf, judge, type Judgement } from "../room/judge.js";
import { receive } from "../room/receive.js";
import type { RoomGroup } from "../room/room-group.js";
import { MLS_10 } from "../wire/extension.js";
import { GroupInfo, Welcome } from "../wire/group-info.js";
import type { LeafNode } from "../wire/leaf.js";
import { MlsMessage, wrapPublic } from "../wire/message.js";
import type { Arrival } from "../view.js";
import type { Signer } from "./client.js";
import { frameCommit, type Author } from "./handshake.js";
import { enterEpoch, type PskStore, type Secrets } from "./secrets.js";
import { createPath } from "./tree-kem.js";
import { createWelcome, signGroupInfo } from "./welcome.js";

/** A member's whole state. */
export interface Membership {
  readonly state: RoomGroup;
  readonly secrets: Secrets;
  readonly signer: Signer;
  readonly psks: PskStore | undefined;
}

/** What a committer sends to the hub. Each part is an encoded `MLSMessage`. */
export interface CommitBundle extends Judgement {
  readonly message: Uint8Array;
  readonly welcome: Uint8Array | undefined;
  /** For the new epoch. */
  readonly groupInfo: Uint8Array;
}

interface CommitPlan extends Arrival {
  readonly author: Author;
  readonly proposals: readonly Proposed[];
  readonly initSecret: Uint8Array;
  /** The new leaf but for its encryption key, and who signs it and the GroupInfo. */
  readonly leafNode: LeafNode;
  readonly signer: Signer;
  readonly psks: PskStore | undefined;
  readonly forcePath: boolean;
  readonly withTree: boolean;
}

export const wrapGroupInfo = (group_info: GroupInfo): Uint8Array =>
  MlsMessage.encode({ version: MLS_10, wire_format: "mls_group_info", group_info });
const wrapWelcome = (welcome: Welcome): Uint8Array =>
  MlsMessage.encode({ version: MLS_10, wire_format: "mls_welcome", welcome });

/** The commit of a member or a joiner. Its author then takes it through the same step as everyone else. */
export async function makeCommit(
  state: RoomGroup,
  plan: CommitPlan,
): Promise<{ bundle: CommitBundle; next: Membership }> {
  const { group } = state;
  const { author, proposals, signer, psks, joinCodeRole } = plan;
  const now = checkedTime(plan.now);
  checkEpoch(group, group.context);
  const applied = stageChecked(group, proposals, author.sender, now);
  const actor = withJoinCode(
    state.room,
    actorOf(state, author.sender, plan.leafNode, now),
    proposals,
    joinCodeRole,
  );
  const { update, verdict, extensions } = judge(state, applied, actor, now);
  const staged = { ...applied, extensions };
  const own =
    plan.forcePath || needsPath(proposals)
      ? await createPath(group, staged, author.sender, plan.leafNode, signer.privateKey)
      : undefined;
  const { message, epoch } = await frameCommit(group, author, staged, own, plan);

  const { next } = receive(state, message, { now, receivedAt: now, joinCodeRole });
  const keys = own ? [own.leafKeys, ...own.nodes] : [];
  const secrets = enterEpoch(
    next.group,
    leafOf(author.sender) ?? next.group.committer,
    keys,
    epoch,
    author.secrets,
  );
  const info = await signGroupInfo(next.group, secrets, signer.privateKey, plan.withTree);
  const welcome =
    staged.added.length > 0 ? wrapWelcome(await createWelcome(info, staged, epoch, own)) : undefined;
  return {
    bundle: {
      message: MlsMessage.encode(wrapPublic(message)),
      welcome,
      groupInfo: wrapGroupInfo(info),
      update,
      verdict,
    },
    next: { state: next, secrets, signer, psks },
  };
}
