import type { Analysis, Finding } from "../../analysis/finding.js";
import type { Difference } from "../../analysis/views/diff.js";
import { listOf } from "../../analysis/words.js";
import { plural } from "../../tls/errors.js";
import { labelled, table, wrapped } from "./table.js";
import { styled, type Line } from "./terminal.js";

function* findingLines({ severity, code, rule, message, steps, fix }: Finding): Generator<Line> {
  yield [styled(severity === "error" ? "red" : "yellow", severity), " ", styled("bold", code), ` (${rule})`];
  yield `  ${message}`;
  yield* steps.map((step, at) => `    ${at + 1}. ${step}`);
  yield `  Fix: ${fix}`;
  yield "";
}

export function* analysisLines({ findings, unfinished, truncated }: Analysis): Generator<Line> {
  for (const finding of findings) yield* findingLines(finding);
  const errors = findings.filter(({ severity }) => severity === "error").length;
  yield `${plural(errors, "error")}, ${plural(findings.length - errors, "warning")}.`;
  if (findings.some(({ witness }) => witness.length > 0))
    yield "With --json, each numbered step is an update file for validate.";
  if (truncated.length > 0)
    yield `There are more findings of ${listOf(truncated)}; raise --findings-per-rule to see them.`;
  if (unfinished.length > 0)
    yield styled(
      "yellow",
      `The search hit its bound, so faults may be missing; raise --bound. Unfinished: ${listOf(unfinished)}.`,
    );
}

export function* differenceLines(differences: readonly Difference[]): Generator<Line> {
  if (differences.length === 0) yield "Nobody gains or loses anything.";
  for (const { subject, changes, gains = [], loses = [] } of differences) {
    yield styled("bold", subject);
    yield* changes.map((change) => `  ${change}`);
    const rows = Object.entries({ gains, loses }).flatMap(([label, capabilities]) =>
      capabilities.length > 0 ? labelled(label, wrapped(capabilities.map(String))) : [],
    );
    yield* table([], rows);
  }
}
