import { defineConfig } from "vitest/config";

export default defineConfig({
  // Generous, so that a slow machine fails nothing: speed is the benchmarks' business.
  test: {
    include: ["test/**/*.test.ts"],
    globalSetup: "test/support/postgres-server.js",
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
