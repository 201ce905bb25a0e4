import { select, vector, type ValueOf } from "../tls/index.js";
import { Optionality, unlessForbidden } from "./optionality.js";
import { Uri } from "./uri.js";

export const LoggingPolicy = select(
  "LoggingPolicy",
  { logging: Optionality },
  "logging",
  unlessForbidden({ logging_clients: vector(Uri), machine_readable_policy: Uri, human_readable_policy: Uri }),
);
/** The `logging_policy` component. */
export type LoggingPolicy = ValueOf<typeof LoggingPolicy>;
