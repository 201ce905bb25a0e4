import type { CapabilityName } from "../../components/capabilities.js";

/** Something that a power level can allow. */
export interface Permission {
  /** A field of `m.room.power_levels`, or an event type for its `events`. */
  readonly name: string;
  /** Everything that it lets a user do, by the names of `room-policy`. A role must hold them all. */
  readonly needs: readonly CapabilityName[];
  /** What it adds to a role's level. Clients call a user at 50 a moderator. */
  readonly weight: number;
}

export const SERVICE_LEVEL = 100;

const DELETING_OWN: CapabilityName[] = ["canDeleteOwnMessage", "canDeleteOwnReaction"];
const sending = (name: string, capability: CapabilityName): Permission => {
  return { name, needs: ["canSendMessage", capability], weight: 1 };
};

/** Most important first: where levels cannot carry two of these, the later one gives way. */
export const PERMISSIONS: readonly Permission[] = [
  { name: "events_default", needs: ["canSendMessage"], weight: 10 },
  { name: "m.reaction", needs: ["canReactToMessage"], weight: 5 },
  { name: "m.room.redaction", needs: DELETING_OWN, weight: 5 },
  { name: "redact", needs: [...DELETING_OWN, "canDeleteOtherMessage", "canDeleteOtherReaction"], weight: 50 },
  sending("m.sticker", "canUploadImage"),
  sending("m.image", "canUploadImage"),
  sending("m.video", "canUploadVideo"),
  sending("m.audio", "canUploadAudio"),
  sending("m.file", "canUploadAttachment"),
  sending("m.call.answer", "canJoinCall"),
  sending("m.call.invite", "canStartCall"),
];
