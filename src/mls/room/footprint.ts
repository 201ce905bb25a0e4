// What a pending proposal concerns. Two that share no mark meet only in the totals that `outlook.ts` checks.
import type { AppDataUpdate } from "../../components/app-data-update.js";
import { structs } from "../../components/structs.js";
import { participantMeter } from "../../policy/limits.js";
import type { Room } from "../../policy/room/room.js";
import type { User } from "../../policy/user.js";
import { bytesOf, toHex } from "../../tls/bytes.js";
import { decodeOrThrow } from "../../tls/codec.js";
import { InputError } from "../../tls/errors.js";
import { leafOf, removedBy, type Pending } from "../group/group.js";
import type { LeafNode } from "../wire/leaf.js";
import { PreSharedKeyId } from "../wire/proposal.js";
import { identityOf, type RoomGroup } from "./room-group.js";

const userMark = (user: User | undefined): string => `user ${toHex(bytesOf(user ?? ""))}`;

function keyMarks({ group }: RoomGroup, node: LeafNode): string[] {
  return [node.encryption_key, group.suite.scheme.essence(node.signature_key)].map(
    (key) => `key ${toHex(key)}`,
  );
}

function movedUsers(room: Room, proposal: AppDataUpdate): (User | undefined)[] | undefined {
  const { participantListId, limits } = room.registry;
  if (proposal.op !== "update" || proposal.component_id !== participantListId) return undefined;
  try {
    const codec = structs[room.profile].ParticipantListUpdate;
    const update = decodeOrThrow(codec, proposal.update, participantMeter(limits));
    const indexes = update.changedRoleParticipants.map(({ user_index }) => user_index);
    return [...new Set(indexes.concat(update.removedIndices))]
      .map((index) => room.roster.participants.at(index)?.user)
      .concat(update.addedParticipants.map(({ user }) => user));
  } catch (error) {
    // The evaluator will say what is wrong with it.
    if (error instanceof InputError) return undefined;
    throw error;
  }
}

/** The users whom the pending proposals would add, remove or give another role, whether or not they may. */
export function usersMovedIn({ room, group }: RoomGroup): User[] {
  return group.pending
    .flatMap(({ proposal }) =>
      proposal.proposal_type === "app_data_update" ? (movedUsers(room, proposal.app_data_update) ?? []) : [],
    )
    .filter((user) => user !== undefined);
}

/** The users and keys that a proposal concerns, or `undefined` if it may bear on any other proposal. */
export type Marks = readonly string[] | undefined;

export function marksOf(state: RoomGroup, pending: Pending): Marks {
  const { proposal, sender } = pending;
  switch (proposal.proposal_type) {
    case "add": {
      const node = proposal.key_package.leaf_node;
      return [userMark(identityOf(state, node, undefined).user), ...keyMarks(state, node)];
    }
    case "update":
      return [userMark(state.users[leafOf(sender) ?? -1]), ...keyMarks(state, proposal.leaf_node)];
    case "remove":
    case "self_remove":
      return [userMark(state.users[removedBy(pending) ?? -1])];
    case "psk":
      return [`psk ${toHex(PreSharedKeyId.encode(proposal.psk))}`];
    case "app_data_update":
      return movedUsers(state.room, proposal.app_data_update)?.map(userMark);
    default:
      return undefined;
  }
}

/** Pending proposals, found by what they concern. */
export class Footprints {
  private readonly entries = new Map<Pending, { position: number; marks: Marks }>();
  private readonly byMark = new Map<string, Set<Pending>>();
  private readonly unmarked = new Set<Pending>();
  private added = 0;

  get size(): number {
    return this.entries.size;
  }

  add(pending: Pending, marks: Marks): void {
    this.entries.set(pending, { position: this.added++, marks });
    if (!marks) this.unmarked.add(pending);
    for (const mark of marks ?? []) this.byMark.set(mark, (this.byMark.get(mark) ?? new Set()).add(pending));
  }

  delete(pending: Pending): void {
    for (const mark of this.entries.get(pending)?.marks ?? []) this.byMark.get(mark)?.delete(pending);
    this.entries.delete(pending);
  }

  /** Those that can bear on a proposal with these marks, directly or through others, oldest first. */
  relatedTo(marks: readonly string[]): Pending[] {
    const found = new Set(this.unmarked);
    const reached = new Set(marks);
    for (const mark of reached)
      for (const pending of this.byMark.get(mark) ?? []) {
        if (!found.has(pending)) this.entries.get(pending)?.marks?.forEach((other) => reached.add(other));
        found.add(pending);
      }
    const positionOf = (pending: Pending): number => this.entries.get(pending)?.position ?? 0;
    return [...found].sort((a, b) => positionOf(a) - positionOf(b));
  }
}
