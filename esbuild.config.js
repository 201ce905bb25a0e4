// Bundles our own files of the command line, since loading them one by one takes longer than most commands.
import { build } from "esbuild";
import { rmSync } from "node:fs";

rmSync("dist/bin", { recursive: true, force: true });
await build({
  entryPoints: { "mimi-policy": "dist/cli/bin.js" },
  outdir: "dist/bin",
  bundle: true,
  splitting: true,
  packages: "external",
  format: "esm",
  platform: "node",
  target: "node20",
  logLevel: "warning",
});
