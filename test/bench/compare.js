import { Bench } from "tinybench";

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/**
 * The time of one `numerator` operation ÷ one `denominator` operation. Each side is { label, run, operations },
 * where one call of `run` does `operations` (default 1) of them. The sides take turns, so that a change in the
 * machine's load meets both. Means are compared, so that rare work such as garbage collection counts.
 */
export async function compare(numerator, denominator, { rounds = 7, time = 150, iterations = 3 } = {}) {
  const sides = [numerator, denominator];
  const microseconds = [[], []];
  for (let round = 0; round < rounds; round++) {
    const warmup = { warmup: round === 0, warmupTime: time, warmupIterations: iterations };
    const bench = new Bench({ time, iterations, throws: true, ...warmup });
    sides.forEach((side) => bench.add(side.label, side.run));
    (await bench.run()).forEach((task, side) =>
      microseconds[side].push((task.result.latency.mean * 1000) / (sides[side].operations ?? 1)),
    );
  }
  return {
    ratio: median(microseconds[0].map((value, round) => value / microseconds[1][round])),
    microseconds: Object.fromEntries(sides.map((side, at) => [side.label, median(microseconds[at])])),
  };
}
