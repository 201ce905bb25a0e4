import { AssetPolicy } from "../../components/assets.js";
import { BotPolicy } from "../../components/bots.js";
import { MessageExpiration } from "../../components/expiration.js";
import { HistoryPolicy } from "../../components/history.js";
import { JoinLinkPolicy } from "../../components/join-links.js";
import { LinkPreviewPolicy } from "../../components/link-previews.js";
import { LoggingPolicy } from "../../components/logging.js";
import { StatusNotificationPolicy } from "../../components/status-notifications.js";
import type { Codec } from "../../tls/codec.js";
import type { ComponentDefinition } from "../component.js";
import type { Room } from "../room/room.js";

function holdsUri(uris: readonly Uint8Array[]): boolean {
  return uris.some((uri) => uri.length > 0);
}

function* linkPreviewProblems(policy: LinkPreviewPolicy): Generator<string> {
  if (policy.autodetect_hyperlinks_in_text === "required")
    yield "autodetect_hyperlinks_in_text may be optional or forbidden, but not required";
  if (policy.link_preview_proxy_use !== "forbidden" && !holdsUri(policy.link_preview_proxy))
    yield `link_preview_proxy_use is ${policy.link_preview_proxy_use}, so link_preview_proxy must hold a URI`;
}

function* assetProblems({ asset_upload_location, upload_domains }: AssetPolicy): Generator<string> {
  if (asset_upload_location === "hub" && upload_domains.length !== 1)
    yield `asset_upload_location is hub, so upload_domains must hold one provider, not ${upload_domains.length}`;
}

function* loggingProblems(policy: LoggingPolicy): Generator<string> {
  if (policy.logging === "required" && !holdsUri(policy.logging_clients))
    yield "logging is required, so logging_clients must hold a URI";
}

function* historyProblems(policy: HistoryPolicy, { roleTable }: Room): Generator<string> {
  if (policy.history_sharing === "forbidden") return;
  const { outsiderRole, bannedRole } = roleTable.profile;
  for (const role of new Set(policy.roles_that_can_share)) {
    if (role === outsiderRole || role === bannedRole)
      yield `roles_that_can_share may not hold role ${role}, which is kept for ${role === outsiderRole ? "non-participants" : "banned users"}`;
    else if (roleTable.get(role)?.definition.maximum_active_participants_constraint === 0)
      yield `roles_that_can_share may not hold ${roleTable.label(role)}, whose maximum_active_participants_constraint is 0`;
  }
}

function* botProblems({ allowed_bots }: BotPolicy): Generator<string> {
  for (const [at, { local_client_bot, bot_role_index }] of allowed_bots.entries()) {
    if (local_client_bot && bot_role_index !== 0)
      yield `allowed_bots[${at}] is a local_client_bot, so its bot_role_index must be 0, not ${bot_role_index}`;
  }
}

function otherPolicy<Data>(
  id: number,
  name: string,
  data: Codec<Data>,
  validate?: (data: Data, room: Room) => Iterable<string>,
): ComponentDefinition<Data> {
  return { id, name, data, requires: () => ["canChangeOtherPolicyAttribute"], validate };
}

/** The components that `canChangeOtherPolicyAttribute` guards. An update replaces each whole. */
export const otherPolicies: readonly ComponentDefinition[] = [
  otherPolicy(0x0028, "status_notification_policy", StatusNotificationPolicy),
  otherPolicy(0x0029, "join_link_policy", JoinLinkPolicy),
  otherPolicy(0x002b, "link_preview_policy", LinkPreviewPolicy, linkPreviewProblems),
  otherPolicy(0x002c, "asset_policy", AssetPolicy, assetProblems),
  otherPolicy(0x002d, "logging_policy", LoggingPolicy, loggingProblems),
  otherPolicy(0x002e, "chat_history_policy", HistoryPolicy, historyProblems),
  otherPolicy(0x002f, "bot_policy", BotPolicy, botProblems),
  otherPolicy(0x0030, "message_expiration_policy", MessageExpiration),
];
