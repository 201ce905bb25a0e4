import { bool, opaque, struct, uint32, vector, type ValueOf } from "../tls/index.js";
import { Uri } from "./uri.js";

export const Bot = struct("Bot", {
  name: opaque,
  description: opaque,
  homepage: Uri,
  local_client_bot: bool,
  bot_role_index: uint32,
  can_target_message_in_group: bool,
  per_user_content: bool,
});

export const BotPolicy = struct("BotPolicy", { allowed_bots: vector(Bot) });
/** The `bot_policy` component. */
export type BotPolicy = ValueOf<typeof BotPolicy>;
