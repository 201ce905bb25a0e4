import { AppDataUpdate } from "../../components/app-data-update.js";
import { formatComponentId } from "../../components/dictionary.js";
import type { ParticipantListUpdate } from "../../components/participants.js";
import { structs } from "../../components/structs.js";
import { decodeOrThrow } from "../../tls/codec.js";
import { atPath, plural } from "../../tls/errors.js";
import { isObject, mismatch, parseName } from "../../tls/json.js";
import type { Meter } from "../../tls/reader.js";
import { uint32 } from "../../tls/scalars.js";
import { ComponentDecoder } from "../component-decoder.js";
import type { ComponentDefinition } from "../component.js";
import { checkLimit, LimitError, participantMeter } from "../limits.js";
import type { Participant } from "../room/participant-list.js";
import { PARTICIPANT_LIST } from "../room/registry.js";
import type { Place } from "../room/role-table.js";
import type { Room } from "../room/room.js";
import { PROPOSAL_TYPES, type Proposal, type Sender, type Update } from "../update.js";
import { canonicalUser, quoteBytes, type User } from "../user.js";
import { Actor } from "./actor.js";
import { touchedTwice } from "./conflicts.js";
import { isA, type Findings } from "./findings.js";
import { Plan, type Origin } from "./plan.js";

const parseProposalType = parseName("proposal type", PROPOSAL_TYPES);

/** Stage 1, for each proposal on its own: decodes it, resolves its indexes, and adds its actions to the plan. */
class ProposalReader {
  readonly plan = new Plan();
  private bytesRead = 0;
  private decoder: ComponentDecoder | undefined;
  private participantMeter: Meter | undefined;
  /** By index, so that repeating four bytes cannot have a long name hashed again and again. */
  private touched: Map<number, Participant> | undefined;

  constructor(
    private readonly room: Room,
    private readonly findings: Findings,
  ) {}

  read(proposal: Proposal, origin: Origin): void {
    this.plan.origins.push(origin);
    switch (proposal.type) {
      case "app_data_update":
        return this.readAppDataUpdate(proposal.bytes, origin);
      case "add":
        return this.plan.add({
          kind: "add_client",
          origin,
          user: atPath(["user"], () => canonicalUser(proposal.user)),
        });
      case "remove":
        return this.readRemove(
          atPath(["leaf"], () => uint32.fromJson(proposal.leaf)),
          origin,
        );
      default:
        parseProposalType(proposal.type);
        return this.plan.add({ kind: "bare", origin, type: proposal.type });
    }
  }

  private readRemove(leaf: number, origin: Origin): void {
    const user = this.room.roster.clients.userAt(leaf);
    if (user !== undefined) this.plan.add({ kind: "remove_client", origin, user, leaf });
    else
      this.findings.add(
        "invalid_index",
        origin,
        `leaf ${leaf} is no client of the room; check the room's clients`,
      );
  }

  private readAppDataUpdate(bytes: Uint8Array, origin: Origin): void {
    if (!(bytes instanceof Uint8Array)) throw mismatch("an AppDataUpdate as a Uint8Array", bytes);
    const { registry } = this.room;
    checkLimit(registry.limits, "dictionaryBytes", (this.bytesRead += bytes.length));
    const proposal = decodeOrThrow(AppDataUpdate, bytes);
    const update = proposal.op === "update" ? proposal.update : undefined;
    if (proposal.component_id === registry.participantListId) return this.readParticipantList(update, origin);
    const definition = registry.definition(proposal.component_id);
    if (definition) return this.readComponent(definition, update, origin);
    const component = formatComponentId(proposal.component_id);
    const text = `component ${component} is not part of ${this.room.profile}; correct the ID, or register the component`;
    this.findings.add("unknown_component", origin, text, { component });
  }

  private readComponent(
    definition: ComponentDefinition,
    update: Uint8Array | undefined,
    origin: Origin,
  ): void {
    const { id, name } = definition;
    if (update === undefined) {
      if (!this.room.store.get(id))
        this.findings.add("no_such_component", origin, `the room has no ${name} to remove`, {
          component: name,
        });
      if (definition.required) this.refuseRemoval(name, origin);
      return this.plan.add({ kind: "component", origin, definition, update });
    }
    // Copied, because the next room keeps these bytes and the caller may reuse its own.
    const bytes = new Uint8Array(update);
    const decoder = (this.decoder ??= new ComponentDecoder(this.room.registry.limits));
    const value = atPath([name], () =>
      decoder.decode(definition, definition.update ?? definition.data, bytes),
    );
    this.plan.add({ kind: "component", origin, definition, update: { bytes, value } });
  }

  private refuseRemoval(component: string, origin: Origin): void {
    this.findings.add("component_required", origin, `a room must keep its ${component}; update it instead`, {
      component,
    });
  }

  private readParticipantList(bytes: Uint8Array | undefined, origin: Origin): void {
    if (bytes === undefined) {
      this.refuseRemoval(PARTICIPANT_LIST, origin);
    } else {
      const meter = (this.participantMeter ??= participantMeter(this.room.registry.limits));
      const codec = structs[this.room.profile].ParticipantListUpdate;
      this.readMoves(
        atPath([PARTICIPANT_LIST], () => decodeOrThrow(codec, bytes, meter)),
        origin,
      );
    }
    this.plan.listProposals.push({ origin, removes: bytes === undefined });
  }

  private readMoves(update: ParticipantListUpdate, origin: Origin): void {
    for (const { user_index, role_index } of update.changedRoleParticipants)
      this.moveListed(user_index, role_index, origin);
    for (const index of update.removedIndices) this.moveListed(index, null, origin);
    for (const { user: name, role_index } of update.addedParticipants) {
      const user = canonicalUser(name);
      const listed = this.room.roleOf(user);
      if (listed !== undefined) {
        const text = `${quoteBytes(user)} is already listed, in ${this.room.roleTable.label(listed)}; change the role instead`;
        this.findings.add("already_participant", origin, text, { user });
      }
      this.checkRole(role_index, user, origin);
      this.plan.add({ kind: "move", origin, user, from: null, to: role_index });
    }
  }

  private moveListed(index: number, to: Place, origin: Origin): void {
    const earlier = this.touched?.get(index);
    const participant = earlier ?? this.room.roster.participants.at(index);
    if (participant) {
      const { user, role: from } = participant;
      if (earlier) touchedTwice(user, origin, this.findings);
      else this.plan.add({ kind: "move", origin, user, from, to });
      (this.touched ??= new Map()).set(index, participant);
      if (to !== null) this.checkRole(to, user, origin);
    } else {
      const length = plural(this.room.participantCount, "participant");
      const text = `the user_index ${index} is past the end of a list of ${length}; count from 0, in the list at the start of the epoch`;
      this.findings.add("invalid_index", origin, text);
    }
  }

  private checkRole(role: number, user: User, origin: Origin): void {
    if (this.room.roleTable.isAssignable(role)) return;
    const text =
      role === this.room.registry.profile.outsiderRole
        ? `nobody can be listed in role ${role}, which stands for non-participants; remove the user, or choose another role`
        : `role ${role} is not defined; choose one from the roles_list`;
    this.findings.add("invalid_role", origin, text, { user });
  }
}

export function readProposals(room: Room, update: Update, findings: Findings): Plan {
  if (!isObject(update)) throw mismatch("an update", update);
  const { sender, proposals } = update;
  if (!(Array.isArray(proposals) satisfies boolean)) throw mismatch("a list of proposals", proposals);
  checkLimit(room.registry.limits, "proposals", proposals.length);
  const usual = atPath(["sender"], () => new Actor(room, sender));
  let others: Map<Sender, Actor> | undefined;
  const actorFor = (own: Sender): Actor => {
    const actor = others?.get(own) ?? atPath(["sender"], () => new Actor(room, own));
    (others ??= new Map()).set(own, actor);
    return actor;
  };
  const reader = new ProposalReader(room, findings);
  let at = 0;
  for (const proposal of proposals) {
    let origin: Origin | undefined;
    try {
      if (!isObject(proposal)) throw mismatch("a proposal", proposal);
      origin = { proposal: at, actor: proposal.sender === undefined ? usual : actorFor(proposal.sender) };
      reader.read(proposal, origin);
    } catch (error) {
      if (isA(LimitError, error)) throw error;
      findings.addThrown("malformed", origin, "the proposal cannot be read", error, { proposal: at });
    }
    at++;
  }
  return reader.plan;
}
