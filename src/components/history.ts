import { bool, select, uint32, vector, type ValueOf } from "../tls/index.js";
import { Optionality, unlessForbidden } from "./optionality.js";

export const HistoryPolicy = select(
  "HistoryPolicy",
  { history_sharing: Optionality },
  "history_sharing",
  unlessForbidden({
    roles_that_can_share: vector(uint32),
    automatically_share: bool,
    max_time_period: uint32,
  }),
);
/** The `chat_history_policy` component. */
export type HistoryPolicy = ValueOf<typeof HistoryPolicy>;
