// A test runner for Stryker that keeps the tests loaded from one mutant to the next. Starting vitest for each
// of several thousand mutants would take hours.
import { compileSuite, concerns, FILES } from "./suite.js";

// The properties run on a few cases only: each survivor has to go through them all.
process.env.FUZZ_RUNS ??= "10";

/** Shared with the instrumented source. */
const stryker = (globalThis.__stryker__ ??= {});

/** A test's ID is its file's position, then its own or this, which stands for the code around the file's tests. */
const SETUP = "setup";

/** Only a test that fails within this time is moved to the front. */
const QUICK_MS = 100;

async function failureOf(run) {
  try {
    await run();
  } catch (error) {
    return String(error?.message).slice(0, 200);
  }
}

async function runTest(testsOf, id) {
  const [file, at] = id.split(".");
  const tests = testsOf(FILES[file]);
  for (const { run } of at === SETUP ? tests : [tests[at]]) await run();
}

class Runner {
  /** When each test last killed a mutant. Neighbouring mutants tend to fall to the same test. */
  lastKill = new Map();
  kills = 0;

  capabilities() {
    return { reloadEnvironment: true };
  }

  async dryRun() {
    const testsOf = (await compileSuite({ coverage: true }))();
    const tests = [];
    const record = async (id, name, run) => {
      stryker.currentTestId = id;
      const start = performance.now();
      const failureMessage = await failureOf(run);
      const status = failureMessage === undefined ? 0 : 1;
      tests.push({ id, name, status, failureMessage, timeSpentMs: performance.now() - start });
    };
    for (const [position, file] of FILES.entries()) {
      await record(`${position}.${SETUP}`, file, () => testsOf(file));
      for (const [at, { name, run }] of testsOf(file).entries())
        await record(`${position}.${at}`, `${file} > ${name}`, run);
    }
    stryker.currentTestId = undefined;
    return { status: "complete", tests, mutantCoverage: stryker.mutantCoverage };
  }

  load() {
    this.loaded = this.evaluate();
    for (const file of FILES) this.loaded(file);
  }

  async mutantRun(options) {
    this.evaluate ??= await compileSuite({ coverage: false });
    if (!this.loaded) this.load();
    let result = await this.attempt(options);
    // A kill counts only if the test passes without the mutant: an earlier one may have spoiled what tests share.
    const isSpoiled = async ({ killedBy: [id] = [] }) =>
      id && !id.endsWith(SETUP) && (await failureOf(() => runTest(this.loaded, id))) !== undefined;
    if (await isSpoiled(result)) {
      this.load();
      result = await this.attempt(options);
      this.load();
      if (await isSpoiled(result))
        return { status: "error", errorMessage: "a test fails without the mutant" };
    }
    return result;
  }

  async attempt({ activeMutant, testFilter, hitLimit }) {
    const everyTest = () => FILES.flatMap((file, n) => this.loaded(file).map((_, at) => `${n}.${at}`));
    const rank = (id) => this.lastKill.get(id) ?? (id.endsWith(SETUP) ? -1 : 0);
    const ids = (testFilter ?? everyTest())
      .filter((id) => concerns(FILES[parseInt(id)], activeMutant.fileName))
      .sort((a, b) => rank(b) - rank(a));
    Object.assign(stryker, { activeMutant: activeMutant.id, hitCount: 0, hitLimit });
    try {
      let fresh;
      for (const [at, id] of ids.entries()) {
        // Code that runs on loading must be loaded again with the mutant in it.
        const needsLoading = !testFilter || id.endsWith(SETUP);
        const start = performance.now();
        const failureMessage = await failureOf(() =>
          runTest(needsLoading ? (fresh ??= this.evaluate()) : this.loaded, id),
        );
        if (stryker.hitCount > hitLimit) return { status: "timeout", reason: "hit limit reached" };
        if (failureMessage === undefined) continue;
        if (!id.endsWith(SETUP) && performance.now() - start < QUICK_MS) this.lastKill.set(id, ++this.kills);
        return { status: "killed", killedBy: [id], failureMessage, nrOfTests: at + 1 };
      }
      return { status: "survived", nrOfTests: ids.length };
    } finally {
      stryker.activeMutant = undefined;
    }
  }
}

export const strykerPlugins = [{ kind: "TestRunner", name: "in-process", injectableClass: Runner }];
