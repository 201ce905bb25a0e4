import { AppDataUpdate } from "../../components/app-data-update.js";
import { Claim } from "../../components/preauth.js";
import { toHex } from "../../tls/bytes.js";
import { InputError } from "../../tls/errors.js";
import {
  JsonFields,
  parseBoolean,
  parseList,
  parseName,
  parseText,
  type JsonObject,
} from "../../tls/json.js";
import { optional } from "../../tls/containers.js";
import { parseHex, uint32 } from "../../tls/scalars.js";
import { canonicalClaim } from "../room/preauthorizations.js";
import type { Layout, Registry } from "../room/registry.js";
import type { Room } from "../room/room.js";
import { PROPOSAL_TYPES, SENDER_TYPES, type Proposal, type Sender, type Update } from "../update.js";
import { userFromJson, userToJson } from "../user.js";

const OptionalRole = optional(uint32);

const FIELDS_OF: Readonly<Partial<Record<Proposal["type"], readonly string[]>>> = {
  app_data_update: ["hex", "component", "update", "remove"],
  add: ["user"],
  remove: ["leaf"],
};
const EVERY_FIELD = ["type", "sender", ...Object.values(FIELDS_OF).flat()];

export function senderFromJson(input: unknown): Sender {
  const fields = new JsonFields(input, ["user", "type", "claims", "join_code_role"]);
  return {
    user: fields.required("user", userFromJson),
    type: fields.optional("type", parseName("sender type", SENDER_TYPES)),
    claims: fields.optional("claims", parseList(Claim.fromJson)),
    joinCodeRole: fields.optional("join_code_role", OptionalRole.fromJson),
  };
}

/** The `AppDataUpdate` that applies `update` to a component or, without one, removes it. */
export function encodeProposal({ id, update: codec }: Layout, update?: unknown): Uint8Array {
  return AppDataUpdate.encode(
    update === undefined
      ? { component_id: id, op: "remove" }
      : { component_id: id, op: "update", update: codec.encode(update) },
  );
}

function appDataUpdateFromJson(fields: JsonFields, room: Room): Uint8Array {
  const isGiven = (key: string): boolean | undefined =>
    key === "remove" ? fields.optional(key, parseBoolean) : fields.has(key);
  const given = FIELDS_OF.app_data_update?.filter(isGiven).join(" ");
  if (given === "hex") return fields.required("hex", parseHex);
  if (given !== "component update" && given !== "component remove")
    throw new InputError(
      'an app_data_update has "hex", or "component" with either "update" or "remove": true',
    );
  const layout = fields.required("component", (name) => room.registry.named(parseText(name)));
  return encodeProposal(layout, fields.optional("update", layout.update.fromJson));
}

function proposalFromJson(input: unknown, room: Room): Proposal {
  const type = new JsonFields(input, EVERY_FIELD).required(
    "type",
    parseName("proposal type", PROPOSAL_TYPES),
  );
  const fields = new JsonFields(input, ["type", "sender", ...(FIELDS_OF[type] ?? [])]);
  const sender = fields.optional("sender", senderFromJson);
  if (type === "app_data_update") return { type, sender, bytes: appDataUpdateFromJson(fields, room) };
  if (type === "add") return { type, sender, user: fields.required("user", userFromJson) };
  if (type === "remove") return { type, sender, leaf: fields.required("leaf", uint32.fromJson) };
  return { type, sender };
}

/** Reads an update file's parsed JSON, with the room's own components. Throws an `InputError` that names the place. */
export function updateFromJson(input: unknown, room: Room): Update {
  const fields = new JsonFields(input, ["$schema", "sender", "proposals"]);
  return {
    sender: fields.required("sender", senderFromJson),
    proposals: fields.required(
      "proposals",
      parseList((proposal) => proposalFromJson(proposal, room)),
    ),
  };
}

export function senderToJson({
  user,
  type = "member",
  claims = [],
  joinCodeRole = null,
}: Sender): JsonObject {
  return {
    user: userToJson(user),
    ...(type !== "member" && { type }),
    ...(claims.length > 0 && { claims: claims.map((claim) => Claim.toJson(canonicalClaim(claim))) }),
    ...(joinCodeRole !== null && { join_code_role: joinCodeRole }),
  };
}

/** The readable form where the room knows the component and the bytes decode; else hex. */
export function appDataUpdateToJson(bytes: Uint8Array, registry: Registry): JsonObject {
  const proposal = AppDataUpdate.decode(bytes);
  const layout = proposal.ok ? registry.layout(proposal.value.component_id) : undefined;
  if (proposal.ok && layout) {
    if (proposal.value.op === "remove") return { component: layout.name, remove: true };
    const update = layout.update.decode(proposal.value.update);
    if (update.ok) return { component: layout.name, update: layout.update.toJson(update.value) };
  }
  return { hex: toHex(bytes) };
}

function proposalToJson(proposal: Proposal, room: Room): JsonObject {
  return {
    type: proposal.type,
    ...(proposal.type === "app_data_update" && appDataUpdateToJson(proposal.bytes, room.registry)),
    ...(proposal.type === "add" && { user: userToJson(proposal.user) }),
    ...(proposal.type === "remove" && { leaf: proposal.leaf }),
    ...(proposal.sender && { sender: senderToJson(proposal.sender) }),
  };
}

/** An update file's JSON. */
export function updateToJson({ sender, proposals }: Update, room: Room): JsonObject {
  return {
    sender: senderToJson(sender),
    proposals: proposals.map((proposal) => proposalToJson(proposal, room)),
  };
}
