// The whole process of `validate` on the bundled example ÷ a Node process that does nothing.
import { execFileSync } from "node:child_process";
import { compare } from "../compare.js";

export const target = { atMost: 2.5 };

const cwd = new URL("../../../", import.meta.url);
const node = (...args) => execFileSync(process.execPath, args, { cwd });
const validate = () =>
  node(
    "dist/bin/mimi-policy.js",
    "validate",
    "vectors/examples/room.json",
    "vectors/examples/add-cathy.json",
  );

export const measure = () =>
  compare({ label: "validate", run: validate }, { label: "node", run: () => node("-e", "") }, { time: 400 });
