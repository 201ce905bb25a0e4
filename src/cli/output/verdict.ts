import type { Verdict } from "../../policy/evaluate/authorize.js";
import { verdictToJson } from "../../policy/json/verdict.js";
import type { Room } from "../../policy/room/room.js";
import type { Change } from "../../policy/update.js";
import { plural } from "../../tls/errors.js";
import { OK, REFUSED } from "../failure.js";
import type { JsonOption } from "../options.js";
import { announce } from "./progress.js";
import { shown, table } from "./table.js";
import { print, printJson, styled, type Line } from "./terminal.js";

export interface RoleNames {
  readonly roleTable: Pick<Room["roleTable"], "label">;
}

/** A change as the cells of a row: what happened, to whom or what, and the particulars. */
export function changeCells(change: Change, { roleTable }: RoleNames): string[] {
  const what = change.type.replace("_", " ");
  if ("component" in change) return [what, change.component, ""];
  if ("leaf" in change) return [what, shown(change.user), `leaf ${change.leaf}`];
  if ("role" in change) return [what, shown(change.user), roleTable.label(change.role)];
  return [what, shown(change.user), `${roleTable.label(change.from)} to ${roleTable.label(change.to)}`];
}

function* verdictLines(verdict: Verdict, subject: string): Generator<Line> {
  if (verdict.allowed) {
    yield [styled("green", "allowed"), `${subject}: ${plural(verdict.changes.length, "change")}`];
    yield* table(
      [],
      verdict.changes.map((change) => changeCells(change, verdict.room)),
    );
    return;
  }
  yield [styled("red", "denied"), `${subject}: ${plural(verdict.violations.length, "violation")}`];
  for (const { reason, proposal, message } of verdict.violations) {
    yield ["  ", styled("bold", reason), proposal === undefined ? "" : ` in proposals[${proposal}]`];
    yield `    ${message}`;
  }
}

/** Prints a verdict and sets the exit status. `file` says which of several updates it is about. */
export function reportVerdict(verdict: Verdict, { json }: JsonOption, file?: string): void {
  process.exitCode = verdict.allowed ? OK : REFUSED;
  announce("writing the verdict");
  if (json) printJson(verdictToJson(verdict));
  else print(verdictLines(verdict, file === undefined ? "" : ` (${file})`));
}
