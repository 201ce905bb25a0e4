// Mutation testing: `npm run mutate`. spec-notes/testing.md has the method and the score.
export default {
  mutate: ["src/policy/**/*.ts", "src/matrix/auth/**/*.ts"],
  plugins: ["./test/mutation/runner.js"],
  testRunner: "in-process",
  testRunnerNodeArgs: ["--max-old-space-size=400"],
  coverageAnalysis: "perTest",
  ignorePatterns: ["dist", "reports"],
  disableTypeChecks: false,
  incremental: true,
  // A timeout counts as detected, so a busy machine must not cause one.
  timeoutMS: 15_000,
  reporters: ["progress", "clear-text", "html", "json"],
  clearTextReporter: { reportTests: false, reportMutants: false },
};
