import { AppDataDictionary } from "../components/dictionary.js";
import { PROFILE_NAMES } from "../components/structs.js";
import { dictionaryOf } from "../mls/room/room-group.js";
import { ExternalSenders } from "../mls/wire/credential.js";
import { ExtensionType, ExternalPub, RequiredCapabilities } from "../mls/wire/extension.js";
import { GroupInfo, Welcome } from "../mls/wire/group-info.js";
import { KeyPackage } from "../mls/wire/leaf.js";
import { MlsMessage } from "../mls/wire/message.js";
import type { Proposal } from "../mls/wire/proposal.js";
import { TreeNodes } from "../mls/wire/tree.js";
import { Registry, type Layout } from "../policy/room/registry.js";
import { toHex } from "../tls/bytes.js";
import { explain, type Annotation } from "../tls/explain.js";
import { opaque, type Codec } from "../tls/index.js";
import type { Json, JsonObject } from "../tls/json.js";
import { annotate, withComponents, within } from "./output/annotations.js";

// The two profiles' IDs differ, so each ID says which it belongs to.
const registries = PROFILE_NAMES.map((profile) => new Registry(profile));
const layoutOf = (id: number): Layout | undefined =>
  registries.flatMap((registry) => registry.layout(id) ?? [])[0];

/** What is unknown, or does not decode, stays hex. */
function contents(codec: Codec<unknown> | undefined, bytes: Uint8Array): Json {
  const decoded = codec?.decode(bytes);
  if (codec && decoded?.ok) return codec.toJson(decoded.value);
  return { hex: toHex(bytes), ...(decoded?.ok === false && { error: decoded.error.message }) };
}

function describeDictionary({ group_context: context }: GroupInfo): JsonObject {
  const bytes = dictionaryOf(context.extensions);
  if (!bytes) return {};
  const decoded = AppDataDictionary.decode(bytes);
  if (!decoded.ok) return { dictionary: toHex(bytes), error: decoded.error.message };
  const components = decoded.value.component_data.map(({ component_id: id, data }): [string, Json] => {
    const layout = layoutOf(id);
    return [layout?.name ?? String(id), contents(layout?.data, data)];
  });
  return { dictionary: toHex(bytes), components: Object.fromEntries(components) };
}

function describeProposal(proposal: Proposal): JsonObject {
  const type = proposal.proposal_type;
  if (type === "remove") return { type, leaf: proposal.removed };
  if (type === "add") {
    const { credential } = proposal.key_package.leaf_node;
    return credential.credential_type === "basic"
      ? { type, user: opaque.toJson(credential.identity) }
      : { type };
  }
  if (type !== "app_data_update") return { type };
  const change = proposal.app_data_update;
  const layout = layoutOf(change.component_id);
  const component = layout?.name ?? change.component_id;
  return change.op === "remove"
    ? { type, component, remove: true }
    : { type, component, update: contents(layout?.update, change.update) };
}

function describeMessage(message: MlsMessage): JsonObject {
  if (message.wire_format === "mls_group_info") return describeDictionary(message.group_info);
  if (message.wire_format !== "mls_public_message") return {};
  const { content } = message.public_message;
  if (content.content_type === "proposal") return { proposals: [describeProposal(content.proposal)] };
  if (content.content_type === "application") return {};
  return {
    proposals: content.commit.proposals.map((item) =>
      item.type === "proposal" ? describeProposal(item.proposal) : { reference: toHex(item.reference) },
    ),
  };
}

/** The struct's own JSON form, and before it what its opaque fields mean for the room. */
function described<A>(codec: Codec<A>, describe: (value: A) => JsonObject): Codec<A> {
  return { ...codec, toJson: (value) => Object.assign(describe(value), codec.toJson(value)) };
}

export const mlsStructs = {
  MLSMessage: described(MlsMessage, describeMessage),
  GroupInfo: described(GroupInfo, describeDictionary),
  Welcome,
  KeyPackage,
};

const EXTENSIONS = [
  ["ratchet_tree", TreeNodes],
  ["required_capabilities", RequiredCapabilities],
  ["external_pub", ExternalPub],
  ["external_senders", ExternalSenders],
  ["app_data_dictionary", AppDataDictionary],
] as const;

/** As `explain`, but it also looks inside known extensions and AppDataUpdates, where they decode. */
export function annotateMls(codec: Codec<unknown>, bytes: Uint8Array): Annotation[] {
  let extension: (typeof EXTENSIONS)[number] | undefined;
  return withComponents(explain(codec, bytes), "update").flatMap((outer) => {
    if (outer.path.endsWith("extension_type")) {
      extension = EXTENSIONS.find(([name]) => ExtensionType[name] === Number(outer.meaning));
      return extension ? { ...outer, meaning: `${outer.meaning} (${extension[0]})` } : outer;
    }
    const isData = outer.path.endsWith("extension_data") && !outer.meaning.startsWith("length");
    if (!isData || !extension?.[1].decode(outer.bytes).ok) return outer;
    return within(outer, extension[0], annotate(extension[1], outer.bytes));
  });
}
