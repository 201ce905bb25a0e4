import { RULES, type Finding, type Rule } from "./finding.js";
import type { Scene } from "./search/scene.js";
import { witnessOf } from "./search/witness.js";
import { sentence } from "./words.js";

/** A finding as a check gives it. `message` and `fix` become sentences. */
export interface Draft {
  readonly severity?: Finding["severity"];
  readonly role?: number;
  readonly message: string;
  readonly fix: string;
  /** Where the witness ends. */
  readonly scene?: Scene;
}

/** The findings so far, with at most so many for each rule. A check adds its errors before its warnings. */
export class Report {
  readonly findings: Finding[] = [];
  readonly truncated = new Set<Rule>();
  private readonly counts = new Map<Rule, number>();

  constructor(private readonly mostPerRule: number) {}

  add(rule: Rule, { severity = "warning", role, message, fix, scene }: Draft): void {
    const count = (this.counts.get(rule) ?? 0) + 1;
    this.counts.set(rule, count);
    if (count > this.mostPerRule) return void this.truncated.add(rule);
    this.findings.push({
      code: RULES[rule],
      rule,
      severity,
      ...(role !== undefined && { role }),
      message: sentence(message),
      fix: sentence(fix),
      ...(scene ? witnessOf(scene) : { witness: [], steps: [] }),
    });
  }
}
