import type { CapabilityName } from "../../components/capabilities.js";
import { NO_METADATA, RichDescription, type RoomMetaData } from "../../components/metadata.js";
import { sameBytes } from "../../tls/bytes.js";
import type { Codec } from "../../tls/codec.js";
import { vector } from "../../tls/containers.js";
import type { ComponentDefinition, Requirement } from "../component.js";

const FIELDS = ["room_name", "room_descriptions", "room_avatar", "room_subject", "room_mood"] as const;
type Field = (typeof FIELDS)[number];

const Descriptions = vector(RichDescription);
const ascii = new TextDecoder("latin1");

function comparable(metadata: RoomMetaData, field: Field | "room_uri"): string | Uint8Array {
  return field === "room_descriptions" ? Descriptions.encode(metadata[field] ?? []) : metadata[field];
}

function differs(a: RoomMetaData, b: RoomMetaData, field: Field | "room_uri"): boolean {
  const [before, after] = [comparable(a, field), comparable(b, field)];
  return typeof before === "string" || typeof after === "string"
    ? before !== after
    : !sameBytes(before, after);
}

export function roomMetadata(
  id: number,
  data: Codec<RoomMetaData>,
  needs: Readonly<Partial<Record<Field, CapabilityName>>>,
): ComponentDefinition<RoomMetaData> {
  const anyField: Requirement = {
    anyOf: [...new Set(Object.values(needs))],
    to: "update the room's metadata",
  };
  return {
    id,
    name: "room_metadata",
    data,
    required: true,
    check: (updates) =>
      updates.slice(1).map((_, at) => ({
        position: at + 1,
        reason: "conflicting_proposals",
        problem: "a commit may update it only once; merge the updates",
      })),
    requires({ current, update = NO_METADATA }) {
      const changed = FIELDS.flatMap((field): Requirement[] => {
        const capability = needs[field];
        if (capability === undefined || !differs(current ?? NO_METADATA, update, field)) return [];
        return [{ anyOf: [capability], to: `change ${field}`, field }];
      });
      const requirements = changed.length > 0 ? changed : [anyField];
      if (current && differs(current, update, "room_uri")) {
        const deny = "nobody may change room_uri; keep its current value";
        requirements.push({ deny, reason: "immutable_field", field: "room_uri" });
      }
      return requirements;
    },
    *validate(metadata, _room, before) {
      // Only a changed avatar is checked, so that a room that began with a bad one is not frozen.
      if (!before || !differs(before.component("room_metadata") ?? NO_METADATA, metadata, "room_avatar"))
        return;
      const scheme = ascii.decode(metadata.room_avatar.subarray(0, 8));
      if (!/^(https:\/\/)?$/i.test(scheme)) yield "room_avatar must be empty or start with https://";
    },
  };
}
