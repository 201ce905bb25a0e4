import { updateToJson } from "../policy/json/update.js";
import type { Room } from "../policy/room/room.js";
import type { Update } from "../policy/update.js";
import type { JsonObject } from "../tls/json.js";

/** Each rule, with the code of its findings. */
export const RULES = {
  outsider_gain: "escalation",
  role_gain: "escalation",
  banned_returns: "ban_evasion",
  banned_leaves: "ban_evasion",
  no_administrator: "lock_out",
  policy_frozen: "lock_out",
  trapped: "lock_out",
  unreachable_role: "dead_policy",
  capability_without_move: "dead_policy",
  move_without_capability: "dead_policy",
  shadowed_preauthorization: "dead_policy",
  impossible_limits: "dead_policy",
  banned_role_name: "portability",
  undefined_role: "portability",
  role_name: "portability",
  no_base_policy: "portability",
  outside_limit: "portability",
} as const;

export type Rule = keyof typeof RULES;

/** Something that a policy permits, or fails to, which its author may not intend. */
export interface Finding {
  readonly code: (typeof RULES)[Rule];
  /** Which of its code's checks found it. Later versions may add rules. */
  readonly rule: Rule;
  readonly severity: "error" | "warning";
  /** The index of the role that it is about, if it is about one. */
  readonly role?: number;
  /** For an administrator, like `fix` and `steps`. The wording may change. */
  readonly message: string;
  readonly fix: string;
  /** Updates that `authorize` allows in order, and that bring it about. Empty if the room as given shows it. */
  readonly witness: readonly Update[];
  /** Each update of the witness in words. */
  readonly steps: readonly string[];
}

/** What `analyze` found. */
export interface Analysis {
  /** Errors first. */
  readonly findings: readonly Finding[];
  /** Whether every search ran to its end. If not, there may be faults that `findings` lacks. */
  readonly complete: boolean;
  /** In words, the questions whose search reached its bound. */
  readonly unfinished: readonly string[];
  /** The rules that have more findings than `findingsPerRule`. */
  readonly truncated: readonly Rule[];
}

/** An analysis as `analyze --json` prints it, with each witness as a list of update files. */
export function analysisToJson({ findings, ...rest }: Analysis, room: Room): JsonObject {
  return {
    findings: findings.map((finding) => ({
      ...finding,
      witness: finding.witness.map((update) => updateToJson(update, room)),
    })),
    ...rest,
  };
}
