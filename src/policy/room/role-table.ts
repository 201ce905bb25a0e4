import type { Capability, CapabilityName } from "../../components/capabilities.js";
import type { Role } from "../../components/roles.js";
import { bytesOf, sameBytes, textOf } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import { unknownName } from "../../tls/names.js";
import type { Profile } from "../profile.js";
import { quoteBytes } from "../user.js";
import { bitsOf, hasBit, type CapabilityBits } from "./capability-bits.js";

const BANNED = bytesOf("banned");

/** A role's index, or its name. */
export type RoleRef = number | string;

/** An end of a move: a role's index, or `null` for outside the list. */
export type Place = number | null;

/** A role, indexed for the evaluator. */
export class IndexedRole {
  readonly index: number;
  readonly banned: boolean;
  readonly powers: readonly CapabilityName[];
  private readonly bits: CapabilityBits;
  private held: ReadonlySet<Capability> | undefined;
  private targets: Map<number, Set<number>> | undefined;
  private voicedForms: Map<IndexedRole, boolean> | undefined;

  constructor(
    readonly definition: Role,
    private readonly profile: Profile,
  ) {
    this.index = definition.role_index;
    this.bits = bitsOf(definition.role_capabilities);
    this.banned =
      (profile.bannedRole ?? this.index) === this.index && sameBytes(definition.role_name, BANNED);
    this.powers = profile.powers.filter((power) => this.holds(power));
  }

  /** All that it holds. Made when first asked for, since a verdict seldom needs more than `holds`. */
  get capabilities(): ReadonlySet<Capability> {
    return (this.held ??= new Set(this.definition.role_capabilities));
  }

  /** A capability that has a name may also be given by its number. */
  holds(capability: Capability): boolean {
    if (typeof capability === "string") return hasBit(this.bits, capability);
    return (
      capability === (capability & 0xffff) &&
      this.capabilities.has(this.profile.capabilityType.fromJson(capability))
    );
  }

  /** Whether `voiced` holds exactly what this role does and `canSendMessage` besides, and neither is banned. */
  lacksOnlyVoiceOf(voiced: IndexedRole | undefined): boolean {
    if (!voiced || this.banned || voiced.banned) return false;
    if (this.holds("canSendMessage") || !voiced.holds("canSendMessage")) return false;
    if (voiced.capabilities.size !== this.capabilities.size + 1) return false;
    // Remembered, since one update may move many users between the same two roles.
    const isSubset =
      this.voicedForms?.get(voiced) ?? [...this.capabilities].every((held) => voiced.capabilities.has(held));
    (this.voicedForms ??= new Map()).set(voiced, isSubset);
    return isSubset;
  }

  listsMove(from: number, to: number): boolean {
    if (this.targets === undefined) {
      this.targets = new Map();
      for (const change of this.definition.authorized_role_changes ?? []) {
        const targets = this.targets.get(change.from_role_index) ?? new Set();
        for (const target of change.target_role_indexes) targets.add(target);
        this.targets.set(change.from_role_index, targets);
      }
    }
    return this.targets.get(from)?.has(to) ?? false;
  }
}

/** A `roles_list`, indexed. */
export class RoleTable {
  private readonly byIndex = new Map<number, IndexedRole>();
  /** The role of a non-participant, if the profile has one and the room defines it. */
  readonly outsider: IndexedRole | undefined;
  readonly banned: readonly IndexedRole[];
  /** The powers that any role holds. */
  readonly powers: readonly CapabilityName[];

  constructor(
    readonly definitions: readonly Role[],
    readonly profile: Profile,
  ) {
    for (const role of definitions) this.byIndex.set(role.role_index, new IndexedRole(role, profile));
    const all = this.all();
    this.outsider = this.get(profile.outsiderRole);
    this.banned = all.filter((role) => role.banned);
    this.powers = profile.powers.filter((power) => all.some((role) => role.holds(power)));
  }

  all(): IndexedRole[] {
    return [...this.byIndex.values()];
  }

  get(index: Place | undefined): IndexedRole | undefined {
    return typeof index === "number" ? this.byIndex.get(index) : undefined;
  }

  holds(index: Place | undefined, capability: Capability): boolean {
    return this.get(index)?.holds(capability) ?? false;
  }

  isBanned(index: Place | undefined): boolean {
    return this.get(index)?.banned ?? false;
  }

  /** Whether a participant may be listed in this role. */
  isAssignable(index: number): boolean {
    return this.byIndex.has(index) && index !== this.profile.outsiderRole;
  }

  isMoveOpen(actor: IndexedRole | undefined, from: Place, to: Place): boolean {
    const out = this.profile.outsiderRole;
    if (out !== undefined) return actor?.listsMove(from ?? out, to ?? out) ?? false;
    const isHeld = (power: CapabilityName): boolean => actor?.holds(power) ?? false;
    return (this.get(from)?.powers.every(isHeld) ?? true) && (this.get(to)?.powers.every(isHeld) ?? true);
  }

  /** The powers that the two ends of a move hold. */
  powersAtStake(from: Place, to: Place): CapabilityName[] {
    return [...new Set([from, to].flatMap((end) => this.get(end)?.powers ?? []))];
  }

  /** The index that a name stands for. A number, or digits that name no role, is an index as it is. */
  resolve(role: RoleRef): number {
    if (typeof role === "number") return role;
    const name = bytesOf(role);
    const named = this.definitions
      .filter((known) => sameBytes(known.role_name, name))
      .map((known) => known.role_index);
    if (named.length > 1)
      throw new InputError(
        `roles ${named.join(", ")} are all named ${quoteBytes(role)}; give an index instead`,
      );
    if (named[0] !== undefined) return named[0];
    if (/^\d+$/.test(role)) return Number(role);
    throw new InputError(
      unknownName(
        "role",
        role,
        this.definitions.flatMap((known) => textOf(known.role_name) ?? []),
      ),
    );
  }

  /** A role as a message names it. */
  label(index: number): string {
    const role = this.get(index);
    return role ? `role ${index} (${quoteBytes(role.definition.role_name)})` : `role ${index}`;
  }
}
