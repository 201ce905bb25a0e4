import { Option, type Command } from "commander";
import type { AnalysisOptions } from "../../analysis/analyze.js";
import { parsePositive } from "../../tls/json.js";
import { blame, OK, REFUSED } from "../failure.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, numberOrText, type JsonOption } from "../options.js";
import { analysisLines } from "../output/analysis.js";
import { announce, progress } from "../output/progress.js";
import { print, printJson } from "../output/terminal.js";

async function run(roomPath: string, { json, ...options }: JsonOption & AnalysisOptions): Promise<void> {
  const { room, notes } = await readRoom(roomPath);
  const { analyzeWatched } = await import("../../analysis/analyze.js");
  const { analysisToJson } = await import("../../analysis/finding.js");
  const analysis = analyzeWatched(room, options, (question, isInner) =>
    (isInner ? progress : announce)(`analyzing: ${question}`),
  );
  process.exitCode = analysis.findings.some(({ severity }) => severity === "error") ? REFUSED : OK;
  if (json) return printJson(analysisToJson(analysis, room));
  print(analysisLines(analysis));
  print(notes);
}

function countOption(flag: string, description: string): Option {
  return new Option(`${flag} <count>`, description).argParser((text) =>
    blame(flag, () => parsePositive(numberOrText(text))),
  );
}

export function defineAnalyze(program: Command): void {
  addCommand(
    program,
    "analyze",
    "report what a policy permits that its author may not intend",
    "room.json",
    "room.json --json | jq '.findings[0].witness[0]' | mimi-policy validate room.json -",
  )
    .argument("<room>", "a room file")
    .addOption(countOption("--bound", "the work that each check may do, in verdicts (default: 200000)"))
    .addOption(countOption("--findings-per-rule", "the most findings of one rule to report (default: 10)"))
    .action(run);
}
