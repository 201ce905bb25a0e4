import { Extractor, ExtractorConfig } from "@microsoft/api-extractor";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { projectPath } from "../support/cli.js";

const packageJsonFullPath = projectPath("package.json");
const entries = Object.entries(JSON.parse(readFileSync(packageJsonFullPath, "utf8")).exports)
  .filter(([, target]) => target.types)
  .map(([path, target]) => [path.slice(2) || "root", target.default]);

/** The declarations of every entry point's exports, and of each type that they reach. */
let report;

beforeAll(() => {
  const folder = projectPath("reports/api");
  const mainEntryPointFilePath = join(folder, "entries.d.ts");
  mkdirSync(folder, { recursive: true });
  const lines = entries.map(
    ([name, file]) => `import * as ${name} from "../../${file}";\nexport { ${name} };\n`,
  );
  writeFileSync(mainEntryPointFilePath, lines.join(""));
  const configObject = {
    projectFolder: projectPath(""),
    mainEntryPointFilePath,
    newlineKind: "lf",
    compiler: { tsconfigFilePath: projectPath("tsconfig.json"), skipLibCheck: true },
    apiReport: {
      enabled: true,
      includeForgottenExports: true,
      reportFolder: folder,
      reportTempFolder: join(folder, "new"),
    },
  };
  Extractor.invoke(ExtractorConfig.prepare({ configObject, packageJsonFullPath }), {
    localBuild: true,
    messageCallback: (message) => (message.handled = true),
  });
  report = readFileSync(join(folder, "mimi-policy.api.md"), "utf8");
});

test("the public API is as reported (else: npm run reports)", async () => {
  await expect(report).toMatchFileSnapshot("api.md");
});

test.each(entries)("each export of %s has a doc comment", async (entry, file) => {
  const [, list] = new RegExp(`^declare namespace ${entry} {\\s+export {([^}]+)}`, "m").exec(report);
  const values = await import(projectPath(file));
  const undocumented = list.split(",").filter((item) => {
    const [declared, exported = declared] = item.trim().split(" as ");
    // Where only a type is exported, the report also shows the constant of the same name.
    const kinds = exported in values ? "const|function|class" : "type|interface|class";
    return new RegExp(`\\(undocumented\\)\\n(${kinds}) ${declared}\\b`).test(report);
  });
  expect(undocumented).toEqual([]);
});
