// From MLS proposals to the evaluator's Update, closing the ways round the policy that it cannot see.
import { AppDataUpdate } from "../../components/app-data-update.js";
import { authorize, type Allowed } from "../../policy/evaluate/authorize.js";
import type { Proposal as PolicyProposal, Update } from "../../policy/update.js";
import type { Violation } from "../../policy/violation.js";
import { bytesOf, sameBytes, toHex } from "../../tls/bytes.js";
import type { Identity } from "../credentials/authenticator.js";
import { MlsError } from "../errors.js";
import type { Staged } from "../group/commit.js";
import { signerOf } from "../group/framing.js";
import { externalSendersOf, leafOf, removedBy, type Moment, type Proposed } from "../group/group.js";
import { checkLifetimeLength } from "../group/leaves.js";
import { ExternalSender } from "../wire/credential.js";
import { ExtensionType, withExtension, type Extension } from "../wire/extension.js";
import type { Sender } from "../wire/message.js";
import { checkProposalAllowed } from "./operational.js";
import { dictionaryOf, identityOf, limitsOf, type RoomGroup } from "./room-group.js";

/** A commit, or a set of proposals, that is valid MLS and that the room's policy denies. */
export class DeniedError extends MlsError {
  override readonly name: string = "DeniedError";

  constructor(
    readonly violations: readonly Violation[],
    readonly update: Update,
  ) {
    super(
      "denied",
      `the room's policy denies it: ${violations.map((violation) => violation.message).join("; ")}`,
    );
  }
}

/** Who sent a message, as its signature and its credential prove. */
export interface Actor extends Identity {
  readonly type: "member" | "external" | "joiner";
  readonly joinCodeRole?: number;
}

const ACTOR_TYPES = {
  member: "member",
  external: "external",
  new_member_proposal: "joiner",
  new_member_commit: "joiner",
} as const;

/** A member that renews its leaf is judged by the new credential, which must be the same user's. */
export function actorOf(state: RoomGroup, sender: Sender, holder: ExternalSender, now: Moment): Actor {
  const identity = identityOf(state, holder, now);
  const leaf = leafOf(sender);
  if (leaf !== undefined && !isUserOf(state, leaf, identity.user))
    throw new MlsError("user_changed", `leaf ${leaf} would come to belong to another user`);
  return { ...identity, type: ACTOR_TYPES[sender.sender_type] };
}

function isUserOf({ users }: RoomGroup, leaf: number, user: Uint8Array): boolean {
  return sameBytes(users[leaf] ?? new Uint8Array(), user);
}

export function proposerOf(state: RoomGroup, proposed: Proposed, now: Moment): Actor {
  const { proposal, sender } = proposed;
  return actorOf(
    state,
    sender,
    proposal.proposal_type === "update" ? proposal.leaf_node : signerOf(state.group, proposed),
    now,
  );
}

function checkExtensions(state: RoomGroup, extensions: readonly Extension[], now: Moment): void {
  const current = state.group.context.extensions;
  if (!sameBytes(dictionaryOf(extensions) ?? new Uint8Array(), dictionaryOf(current) ?? new Uint8Array()))
    throw new MlsError(
      "dictionary_changed",
      "a GroupContextExtensions proposal cannot alter or drop the dictionary",
    );
  const encoded = (sender: ExternalSender): string => toHex(ExternalSender.encode(sender));
  const known = new Set(externalSendersOf(current).map(encoded));
  for (const sender of externalSendersOf(extensions))
    identityOf(state, sender, known.has(encoded(sender)) ? undefined : now);
}

/** The proposal as the evaluator sees it. An ExternalInit stands for the joiner's new client. */
export function translate(state: RoomGroup, proposed: Proposed, actor: Actor, now: Moment): PolicyProposal {
  const { proposal, sender } = proposed;
  checkProposalAllowed(state.room, proposal);
  switch (proposal.proposal_type) {
    case "add":
      if (now !== undefined)
        checkLifetimeLength(proposal.key_package.leaf_node, limitsOf(state.settings).maxLifetimeSeconds);
      return { type: "add", user: identityOf(state, proposal.key_package.leaf_node, now).user };
    case "external_init":
      return { type: "add", user: actor.user };
    case "remove":
    case "self_remove": {
      const leaf = removedBy(proposed) ?? -1;
      if (sender.sender_type === "new_member_commit" && !isUserOf(state, leaf, actor.user))
        throw new MlsError(
          "user_changed",
          `an external commit may remove only its own user's leaf, and leaf ${leaf} is another's`,
        );
      return { type: "remove", leaf };
    }
    case "app_data_update":
      return { type: "app_data_update", bytes: AppDataUpdate.encode(proposal.app_data_update) };
    case "group_context_extensions":
      checkExtensions(state, proposal.extensions, now);
      return { type: proposal.proposal_type };
    case "app_ephemeral":
      throw new MlsError("unsupported", "no component of a room takes an AppEphemeral proposal");
    default:
      return { type: proposal.proposal_type };
  }
}

/** As `proposerOf`, asking about a member or an external sender once, however many proposals it has made. */
function proposersIn(state: RoomGroup): (proposed: Proposed) => Actor {
  const known = new Map<string, Actor>();
  return (proposed) => {
    const bringsCredential =
      proposed.proposal.proposal_type === "update" || proposed.sender.sender_type === "new_member_proposal";
    if (bringsCredential) return proposerOf(state, proposed, undefined);
    const key = JSON.stringify(proposed.sender);
    const actor = known.get(key) ?? proposerOf(state, proposed, undefined);
    known.set(key, actor);
    return actor;
  };
}

/** What the evaluator was asked, and its answer. */
export interface Judgement {
  readonly update: Update;
  readonly verdict: Allowed;
}

interface Judged extends Judgement {
  /** With the next dictionary. */
  readonly extensions: readonly Extension[];
  /** The user of each Add, in order. */
  readonly newcomers: readonly Uint8Array[];
}

/** Asks the evaluator. Each proposal by reference is its proposer's, and its dates were judged when it came. */
export function judge(state: RoomGroup, staged: Staged, committer: Actor, now: Moment): Judged {
  const newcomers: Uint8Array[] = [];
  const senderOf = proposersIn(state);
  const proposals = staged.proposals.map((proposed): PolicyProposal => {
    const proposer = proposed.reference && senderOf(proposed);
    const translated = translate(state, proposed, proposer ?? committer, proposer ? undefined : now);
    if (proposed.proposal.proposal_type === "add" && translated.type === "add")
      newcomers.push(bytesOf(translated.user));
    return proposer ? { ...translated, sender: proposer } : translated;
  });
  const update: Update = { sender: committer, proposals };
  const verdict = authorize(state.room, update);
  if (!verdict.allowed) throw new DeniedError(verdict.violations, update);
  const extensions = proposals.some(({ type }) => type === "app_data_update")
    ? withExtension(staged.extensions, ExtensionType.app_data_dictionary, verdict.room.dictionary())
    : staged.extensions;
  return { update, verdict, extensions, newcomers };
}
