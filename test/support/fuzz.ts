import fc from "fast-check";

/** fast-check's settings for a fuzzer: short and fixed, unless FUZZ_TIMES, FUZZ_RUNS or FUZZ_SEED says otherwise. */
export const fuzzSettings = (runs = 2000) => ({
  seed: Number(process.env.FUZZ_SEED ?? 1),
  numRuns: Number(process.env.FUZZ_RUNS ?? runs * Number(process.env.FUZZ_TIMES ?? 1)),
});

const EDGE_BYTES = [0x00, 0x01, 0x02, 0x3f, 0x40, 0x7f, 0x80, 0xbf, 0xc0, 0xff];

function mutated(samples, token) {
  const edit = fc.record({
    kind: fc.constantFrom("replace", "replace", "insert", "delete", "repeat", "truncate", "splice"),
    at: fc.noBias(fc.nat()),
    from: fc.noBias(fc.nat()),
    length: fc.integer({ min: 1, max: 16 }),
    token,
  });
  const edits = fc.array(edit, { minLength: 1, maxLength: 4 });
  return fc
    .tuple(fc.constantFrom(...samples), fc.constantFrom(...samples), edits)
    .map(([sample, other, list]) =>
      list.reduce((units, { kind, at, from, length, token }) => {
        const start = at % (units.length + 1);
        const piece = (source) => source.slice(from % (source.length + 1)).slice(0, length);
        if (kind === "replace") return units.toSpliced(start, 1, token);
        if (kind === "insert") return units.toSpliced(start, 0, token);
        if (kind === "delete") return units.toSpliced(start, length);
        if (kind === "truncate") return units.slice(0, start);
        return units.toSpliced(start, 0, ...piece(kind === "repeat" ? units : other));
      }, sample),
    );
}

/** One of the valid `samples`, after a few small edits. */
export const mutatedBytes = (samples) =>
  mutated(
    samples.map((sample) => [...sample]),
    fc.oneof(fc.constantFrom(...EDGE_BYTES), fc.nat(255)),
  ).map((bytes) => Uint8Array.from(bytes));

/** The same for text. `tokens` are pieces of the grammar, worth inserting. */
export const mutatedText = (samples, tokens = []) =>
  mutated(
    samples.map((sample) => sample.split("")),
    fc.oneof(fc.constantFrom("\0", "\ud800", ...tokens), fc.string({ unit: "binary-ascii", maxLength: 2 })),
  ).map((units) => units.join(""));
