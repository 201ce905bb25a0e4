// Changes to a policy room.
import type { MatrixAction } from "../bridge/actions/action.js";
import { propose } from "../policy/builder.js";
import { type Allowed, authorize } from "../policy/evaluate/authorize.js";
import { updateToJson } from "../policy/json/update.js";
import { changeToJson } from "../policy/json/verdict.js";
import type { Room } from "../policy/room/room.js";
import type { Change, Update } from "../policy/update.js";
import type { User } from "../policy/user.js";
import { accept } from "./accept.js";
import { denial, HubError } from "./errors.js";
import { findJoinCode, spendJoinCode } from "./join-codes.js";
import { fanOut, providersOfClients } from "./outbox/fan-out.js";
import type { RoomDraft } from "./room/draft.js";
import { changeFromJson } from "./room/records.js";
import type { RequestId, Step } from "./room/step.js";

/** An update that was allowed, and is stored. */
export interface Applied {
  readonly allowed: true;
  /** The room's revision after it. */
  readonly revision: number;
  /** Milliseconds since 1970. */
  readonly time: number;
  readonly changes: readonly Change[];
}

/** How to apply an update. */
export interface ApplyOptions {
  /** The sender's name for this request. Sent again, it changes nothing and gets the same answer. */
  readonly requestId?: string;
  /** The revision that the update was built on. If the room has another, the call throws `stale_revision`. */
  readonly revision?: number;
  /** A code from `issueJoinCode`, with which the sender adds itself. */
  readonly joinCode?: string;
  /** A `FanoutMessage` from the embedder's own MLS stack, for each provider with a client before or after the update. */
  readonly fanOut?: Uint8Array;
}

export async function policyRoomOf(step: Step): Promise<RoomDraft> {
  const draft = await step.room();
  if (draft.standing.group)
    throw new HubError("wrong_kind", `${draft.uri} is an MLS room, which only handshake messages can change`);
  return draft;
}

/** Judges an update to the step's policy room and takes it in, or throws a denial. */
export async function applyUpdate(step: Step, update: Update, action?: MatrixAction): Promise<Allowed> {
  const draft = await policyRoomOf(step);
  const { policy } = draft.standing;
  const verdict = authorize(policy, update);
  if (!verdict.allowed) throw denial(...verdict.violations);
  const deed = { kind: "updated", update: updateToJson(update, policy) } as const;
  await accept(step, draft, { outcome: verdict, deed, actor: update.sender.user, action });
  return verdict;
}

/** Makes an update from the current room, and the role of the join code if there is one. */
type Build = (policy: Room, joinCodeRole: number | undefined) => Update;

/** The update with which a user lists itself in the role of its join code. */
export function joining(user: User): Build {
  return (policy, role = 0) => propose(policy, { user, type: "joiner" }).add(user, role).build();
}

export async function apply(
  step: Step,
  build: Build,
  options: Omit<ApplyOptions, "requestId"> & { readonly request?: RequestId },
): Promise<Applied> {
  const answer = await step.once(options.request, async () => {
    const draft = await policyRoomOf(step);
    const before = draft.standing.policy;
    if (options.revision !== undefined && options.revision !== draft.revision)
      throw new HubError(
        "stale_revision",
        `the room is at revision ${draft.revision}, not ${options.revision}`,
      );
    const code =
      options.joinCode === undefined ? undefined : await findJoinCode(step, draft, options.joinCode);
    const built = build(before, code?.role);
    const update = code ? { ...built, sender: { ...built.sender, joinCodeRole: code.role } } : built;
    const { room, changes } = await applyUpdate(step, update);
    if (code) spendJoinCode(step, code, update.sender.user, changes);
    if (options.fanOut) {
      const clients = [...before.clients(), ...room.clients()];
      fanOut(step, draft.uri, providersOfClients(step.context, clients), options.fanOut);
    }
    return { revision: draft.revision, time: step.now, changes: changes.map(changeToJson) };
  });
  return { allowed: true, ...answer, changes: answer.changes.map(changeFromJson) };
}
