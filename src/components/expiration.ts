import { optional, select, uint32, type ValueOf } from "../tls/index.js";
import { Optionality, unlessForbidden } from "./optionality.js";

export const MessageExpiration = select(
  "MessageExpiration",
  { expiring_messages: Optionality },
  "expiring_messages",
  unlessForbidden({
    min_expiration_duration: uint32,
    max_expiration_duration: uint32,
    default_expiration_duration: optional(uint32),
  }),
);
/** The `message_expiration_policy` component. */
export type MessageExpiration = ValueOf<typeof MessageExpiration>;
