import { CREATE, type Pdu, POWER_LEVELS, type StateLookup } from "../event.js";
import { asArray, type Json, type JsonObject, member } from "../json.js";
import type { RoomVersion } from "../versions.js";
import { refuse, type Ruling } from "./refusal.js";

export const DEFAULT_LEVELS = {
  users_default: 0,
  events_default: 0,
  state_default: 50,
  ban: 50,
  redact: 50,
  kick: 50,
  invite: 0,
} as const;

export type LevelName = keyof typeof DEFAULT_LEVELS;

const CREATOR_LEVEL_WITHOUT_POWER_LEVELS = 100;

export function asLevel(value: Json | undefined): number | undefined {
  return typeof value === "number" ? value : undefined;
}

export function creatorOf(version: RoomVersion, create: Pdu): Json | undefined {
  return version.creator === "sender" ? create.sender : create.content.creator;
}

/** The users who outrank every level: none before room version 12. */
export function privilegedCreators(version: RoomVersion, create: Pdu | undefined): readonly Json[] {
  if (!version.privilegedCreators || !create) return [];
  return [create.sender, ...asArray(create.content.additional_creators)];
}

/** The power levels in force in one state, with their defaults. */
export class PowerLevels {
  private readonly create: Pdu | undefined;
  private readonly content: JsonObject | undefined;

  constructor(
    private readonly version: RoomVersion,
    state: StateLookup,
  ) {
    this.create = state.get(CREATE)?.pdu;
    this.content = state.get(POWER_LEVELS)?.pdu.content;
  }

  /** A user's level: `Infinity` for a creator of a version 12 room. */
  ofUser(user: string): number {
    const { version, create, content } = this;
    if (privilegedCreators(version, create).includes(user)) return Infinity;
    if (content) return asLevel(member(content.users, user)) ?? this.named("users_default");
    return create && creatorOf(version, create) === user ? CREATOR_LEVEL_WITHOUT_POWER_LEVELS : 0;
  }

  /** The level that `ban`, `invite` and the like stand at. */
  named(name: LevelName): number {
    return asLevel(this.content?.[name]) ?? DEFAULT_LEVELS[name];
  }

  /** The level needed to send an event of this type. */
  toSend({ type, state_key }: Pick<Pdu, "type" | "state_key">): number {
    const listed = asLevel(member(this.content?.events, type));
    return listed ?? this.named(state_key === undefined ? "events_default" : "state_default");
  }
}

/** Refuses under `rule` unless the user has the named level. */
export function requireLevel(rule: string, levels: PowerLevels, user: string, name: LevelName): Ruling {
  const has = levels.ofUser(user);
  const needs = levels.named(name);
  return has >= needs
    ? undefined
    : refuse(rule, `${user} has power level ${has}, and ${name} needs ${needs}`);
}
