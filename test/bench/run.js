// Runs the files in cases/. Each exports `target` ({ atLeast } or { atMost }) and `measure()`, which
// gives { ratio, ... }. A case gets a process of its own, so that none warms or pollutes another.
import { execFileSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";

const known = readdirSync(new URL("cases/", import.meta.url)).map((file) => file.replace(/\.js$/, ""));
const { values, positionals } = parseArgs({
  options: { json: { type: "boolean" }, here: { type: "boolean" } },
  allowPositionals: true,
});

async function measureHere(name) {
  const { target, measure } = await import(`./cases/${name}.js`);
  const { ratio, ...details } = await measure();
  const met = ratio >= (target.atLeast ?? 0) && ratio <= (target.atMost ?? Infinity);
  return { name, ratio, target, met, ...details };
}

function measureApart(name) {
  const args = ["--expose-gc", fileURLToPath(import.meta.url), "--here", name];
  return JSON.parse(execFileSync(process.execPath, args, { stdio: ["ignore", "pipe", "inherit"] }));
}

function line({ name, ratio, target, met }) {
  const goal = target.atLeast ? `≥ ${target.atLeast}` : target.atMost ? `≤ ${target.atMost}` : "none";
  return `${name.padEnd(26)}${ratio.toFixed(2).padStart(10)}   target ${goal}${met ? "" : "   MISSED"}`;
}

const unknown = positionals.find((name) => !known.includes(name));
if (unknown) {
  console.error(`No benchmark is named "${unknown}". There are: ${known.join(", ")}.`);
  process.exitCode = 2;
} else if (values.here) {
  console.log(JSON.stringify(await measureHere(positionals[0])));
} else {
  const results = [];
  for (const name of positionals.length > 0 ? positionals : known) {
    results.push(measureApart(name));
    if (!values.json) console.log(line(results.at(-1)));
  }
  if (values.json) console.log(JSON.stringify(results, null, 2));
}
