// A one-user update through `hub.apply`, judged, written to Matrix as signed events and synced to an SQLite file:
// in a cached room of 100,000 participants ÷ in one of 1,000. Each room has a file of its own. It is the worse of two
// mixes, since a role change rewrites the power levels only in a room small enough for them to list its users.
import { compare } from "../compare.js";
import { durableUpdates, withHubs } from "../hub.js";

export const target = { atMost: 3 };

export const measure = () =>
  withHubs(async (open) => {
    const sideOf = async (size) => durableUpdates((await open()).hub, size);
    const [large, small] = [await sideOf(100_000), await sideOf(1000)];
    // In this order, since only role changes keep administrators in the room.
    const mixed = await compare(large.mixed, small.mixed, { time: 400 });
    const plain = await compare(large.plain, small.plain, { time: 400 });
    const microseconds = { ...mixed.microseconds, ...plain.microseconds };
    return { ratio: Math.max(mixed.ratio, plain.ratio), microseconds };
  });
