// A one-user update through `hub.apply`, judged, written to Matrix as signed events and synced to an SQLite file:
// in a cached room of 100,000 participants ÷ in one of 1,000. Each room has a file of its own.
import { compare } from "../compare.js";
import { durableUpdates, withHubs } from "../hub.js";

export const target = { atMost: 3 };

export const measure = () =>
  withHubs(async (open) => {
    const sideOf = async (size) => durableUpdates((await open()).hub, size);
    return compare(await sideOf(100_000), await sideOf(1000), { time: 400 });
  });
