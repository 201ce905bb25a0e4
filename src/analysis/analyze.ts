import type { Room } from "../policy/room/room.js";
import { JsonFields, parsePositive } from "../tls/json.js";
import { Budget, DEFAULT_BOUND, VERDICT_COST, type Watcher } from "./budget.js";
import { checkBanEvasion } from "./checks/ban-evasion.js";
import { checkDeadMoves, checkLimits, checkShadowing, checkUnreachable } from "./checks/dead-policy.js";
import { checkEscalation } from "./checks/escalation.js";
import { checkLockOut } from "./checks/lock-out.js";
import { checkPortability } from "./checks/portability.js";
import { checkTrapped } from "./checks/trapped.js";
import type { Analysis } from "./finding.js";
import { Report } from "./report.js";
import { RoleGraph } from "./role-graph.js";
import { World } from "./search/world.js";

/** Bounds on an analysis. Each is at least 1. */
export interface AnalysisOptions {
  /** The work that each check may do, counted in verdicts of `authorize` or their like. By default 200,000. */
  readonly bound?: number;
  /** By default 10. */
  readonly findingsPerRule?: number;
}

const DEFAULTS = { bound: DEFAULT_BOUND, findingsPerRule: 10 };

const SEARCHES = [
  ["escalation", checkEscalation],
  ["ban evasion", checkBanEvasion],
  ["lock-out", checkLockOut],
  ["trapped participants", checkTrapped],
  ["unreachable roles", checkUnreachable],
  ["unused capabilities and moves", checkDeadMoves],
] as const;

/**
 * Searches what sequences of allowed updates can reach from a room, and reports what its author may not
 * intend. The same room gives the same findings. Throws an `InputError` only for bad options.
 */
export function analyze(room: Room, options: AnalysisOptions = {}): Analysis {
  return analyzeWatched(room, options);
}

/** As `analyze`, for a caller that shows its progress. */
export function analyzeWatched(room: Room, options: AnalysisOptions, watcher?: Watcher): Analysis {
  const fields = new JsonFields(options, Object.keys(DEFAULTS));
  const option = (name: keyof AnalysisOptions): number =>
    fields.optional(name, parsePositive) ?? DEFAULTS[name];
  const budget = new Budget(option("bound") * VERDICT_COST, watcher);
  const report = new Report(option("findingsPerRule"));
  const world = budget.ask("which roles can be held", () => new World(new RoleGraph(room, budget)));
  if (world) for (const [subject, check] of SEARCHES) budget.ask(subject, () => check(world, report));
  for (const check of [checkShadowing, checkLimits, checkPortability]) check(room, report);
  const bySeverity = ["error", "warning"].flatMap((level) =>
    report.findings.filter(({ severity }) => severity === level),
  );
  return {
    findings: bySeverity,
    complete: budget.unfinished.size === 0,
    unfinished: [...budget.unfinished],
    truncated: [...report.truncated],
  };
}
