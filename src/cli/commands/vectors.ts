import type { Command } from "commander";
import type { VectorResult } from "../../conformance/run.js";
import { OK, REFUSED } from "../failure.js";
import { readVectorFiles } from "../input/vector-files.js";
import { addCommand, type JsonOption } from "../options.js";
import { progress } from "../output/progress.js";
import { print, printJson, styled, type Line } from "../output/terminal.js";
import { packagePath } from "../package-files.js";

async function runAll(paths: readonly string[]): Promise<VectorResult[]> {
  const { runVector } = await import("../../conformance/run.js");
  const results: VectorResult[] = [];
  for (const given of paths) {
    for await (const { path, vectors } of readVectorFiles(given)) {
      vectors.forEach((vector, at) => {
        progress(`${results.length} vectors run; now in ${path}`);
        results.push(runVector(vector, `${path}[${at}]`));
      });
    }
  }
  return results;
}

function resultLines({ name, status, detail }: VectorResult): Line[] {
  if (status === "passed") return [];
  const heading = [styled(status === "failed" ? "red" : "yellow", status), ` ${name}`];
  return [heading, ...detail.split("\n").map((line) => `  ${line}`)];
}

async function vectors(paths: readonly string[], { json }: JsonOption): Promise<void> {
  const results = await runAll(paths.length > 0 ? paths : [packagePath("vectors")]);
  const count = (wanted: VectorResult["status"]): number =>
    results.filter(({ status }) => status === wanted).length;
  const [passed, failed, skipped] = [count("passed"), count("failed"), count("skipped")];
  const isSuccess = failed === 0 && passed > 0;
  process.exitCode = isSuccess ? OK : REFUSED;
  if (json) return printJson({ passed, failed, skipped, results });
  const total = styled(isSuccess ? "green" : "red", `${passed} passed, ${failed} failed, ${skipped} skipped`);
  print([...results.flatMap(resultLines), total]);
}

export function defineVectors(program: Command): void {
  addCommand(program, "vectors", "run conformance vectors", "my-vectors/ --json")
    .argument("[path...]", "vector files or folders; by default, the bundled ones")
    .action(vectors);
}
