import { PowerLevels, privilegedCreators } from "../auth/levels.js";
import { MatrixError } from "../errors.js";
import {
  CREATE,
  type EventDraft,
  HISTORY_VISIBILITY,
  JOIN_RULES,
  MEMBER,
  POWER_LEVELS,
  SERVER_ACL,
  TOMBSTONE,
} from "../event.js";
import { asObject, type JsonObject, pick } from "../json.js";
import { roomVersion } from "../versions.js";
import { appendEvents, type Author, createRoom } from "./local.js";
import type { MatrixRoom, RoomStep } from "./room.js";

/** Who upgrades a room, and to what. */
export interface RoomUpgrade {
  readonly sender: string;
  readonly version: string;
  /** From version 12. Those of the old room do not carry over. */
  readonly additionalCreators?: readonly string[];
}

const TRANSFERRED = [
  ...[SERVER_ACL, "m.room.encryption", HISTORY_VISIBILITY, "m.room.guest_access"],
  ...["m.room.name", "m.room.avatar", "m.room.topic"],
];
const ADMIN_LEVEL = 100;
const MODERATOR_LEVEL = 50;

function creatorsOf(room: MatrixRoom): string[] {
  return privilegedCreators(room.version, room.state.get(CREATE)?.pdu).filter(
    (user) => typeof user === "string",
  );
}

/** The old levels. Creators are never listed from version 12, and one who was needs a level in earlier versions. */
function carriedLevels(old: MatrixRoom, next: MatrixRoom, sender: string, content: JsonObject): JsonObject {
  const users = new Map(Object.entries(asObject(content.users)));
  if (creatorsOf(old).includes(sender)) {
    const levels = [...Object.values(content), ...Object.values(asObject(content.events)), ...users.values()];
    users.set(sender, Math.max(ADMIN_LEVEL, ...levels.filter((level) => typeof level === "number")));
  }
  for (const creator of creatorsOf(next)) users.delete(creator);
  return { ...content, users: Object.fromEntries(users) };
}

/** The state to copy. It is written while the sender still has a creator's power, and the room opens last. */
function transfer(old: MatrixRoom, next: MatrixRoom, sender: string, author: Author): RoomStep {
  const draft = (type: string, content: JsonObject, state_key = ""): EventDraft => ({
    type,
    state_key,
    sender,
    content,
  });
  const copy = (type: string): EventDraft[] => {
    const content = old.state.get(type)?.pdu.content;
    return content
      ? [draft(type, type === POWER_LEVELS ? carriedLevels(old, next, sender, content) : content)]
      : [];
  };
  const creators = new Set(creatorsOf(next));
  const bans = old.state
    .events(MEMBER)
    .filter(({ pdu }) => pdu.content.membership === "ban" && !creators.has(pdu.state_key ?? ""))
    .map(({ pdu }) => draft(MEMBER, pick(pdu.content, ["membership", "reason"]), pdu.state_key));

  const joinRules = { type: JOIN_RULES, state_key: "" };
  const levels = new PowerLevels(old.version, old.state);
  const mayOpen = levels.ofUser(sender) >= levels.toSend(joinRules);
  const last = mayOpen ? [POWER_LEVELS, JOIN_RULES] : [JOIN_RULES, POWER_LEVELS];
  return appendEvents(next, [...TRANSFERRED.flatMap(copy), ...bans, ...last.flatMap(copy)], author);
}

/** Levels that stop ordinary users from sending and inviting, if the sender may set them. */
function silence(room: MatrixRoom, sender: string, author: Author): RoomStep {
  const unchanged = { room, events: [] };
  const old = room.state.get(POWER_LEVELS)?.pdu.content;
  if (!old) return unchanged;
  const levels = new PowerLevels(room.version, room.state);
  const floor = Math.max(MODERATOR_LEVEL, levels.named("users_default") + 1);
  const raised = (name: "events_default" | "invite"): number => Math.max(floor, levels.named(name));
  const content = { ...old, events_default: raised("events_default"), invite: raised("invite") };
  try {
    return appendEvents(room, [{ type: POWER_LEVELS, state_key: "", sender, content }], author);
  } catch (error) {
    if (error instanceof MatrixError) return unchanged;
    throw error;
  }
}

function joined(first: RoomStep, second: RoomStep): RoomStep {
  return { room: second.room, events: [...first.events, ...second.events] };
}

/** Replaces a room with one of another version. Throws a `MatrixError` unless the sender may send its tombstone. */
export function upgradeRoom(
  room: MatrixRoom,
  { sender, version, additionalCreators }: RoomUpgrade,
  author: Author,
): { old: RoomStep; replacement: RoomStep } {
  const content = {
    ...pick(room.state.get(CREATE)?.pdu.content ?? {}, ["type", "m.federate"]),
    additional_creators: roomVersion(version).privilegedCreators ? additionalCreators : undefined,
    predecessor: { room_id: room.id, event_id: room.extremities.at(-1)?.id },
  };
  const created = createRoom({ creator: sender, version, content }, author);
  const notice = { body: "This room has been replaced", replacement_room: created.room.id };
  const closed = appendEvents(room, [{ type: TOMBSTONE, state_key: "", sender, content: notice }], author);
  return {
    old: joined(closed, silence(closed.room, sender, author)),
    replacement: joined(created, transfer(room, created.room, sender, author)),
  };
}
