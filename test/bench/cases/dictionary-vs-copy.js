// A role change and then the next dictionary's bytes ÷ a plain copy of as many bytes, at 100,000 participants.
// Each call takes the dictionary of a new room, changed at another user.
//
// Each side allocates 4 MB. Where the allocator hands out fresh pages, faulting them in takes several times as long
// as the copy, and which side gets them is chance. So the sides are shuffled call by call, and only calls that got
// used pages count. That is the harder case for us: `withFaults`, the ratio over all calls, is lower.
import { authorize, propose } from "../../../dist/index.js";
import { allowed, otherRole, OWNER, roomOf, scattered, userNamed } from "../rooms.js";

export const target = { atMost: 3 };

const CALLS = 4000;
const WARM_UP = 1000;
/** Of the thousand pages that a call writes to. */
const FEW_FAULTS = 20;
const FEWEST_COUNTED = 50;

function timed(run) {
  const faults = process.resourceUsage().minorPageFault;
  const start = performance.now();
  run();
  const microseconds = (performance.now() - start) * 1000;
  return { microseconds, faults: process.resourceUsage().minorPageFault - faults };
}

const mean = (calls) => calls.reduce((sum, { microseconds }) => sum + microseconds, 0) / calls.length;

export function measure() {
  let room = roomOf(100_000);
  const bytes = room.dictionary();
  const users = scattered(5000, 99_999).map(userNamed);
  const change = (user, role) => propose(room, OWNER).setRole(user, role).build();
  const there = users.map((user) => change(user, otherRole(room, user)));
  const updates = [...there, ...users.map((user) => change(user, room.roleOf(user)))];
  let turn = 0;
  const next = () => {
    room = allowed(authorize(room, updates[turn++ % updates.length]));
    return room.dictionary();
  };
  const sides = [next, () => bytes.slice()];
  const calls = [[], []];
  for (let call = -WARM_UP, random = 1; call < CALLS; call++) {
    random = (random * 48_271) % 0x7fff_ffff;
    const side = (random >> 8) & 1;
    const result = timed(sides[side]);
    if (call >= 0) calls[side].push(result);
  }
  const counted = calls.map((all) => all.filter(({ faults }) => faults <= FEW_FAULTS));
  // Some allocators never reuse so large a block, and then treat both sides alike.
  const [dictionary, copy] = (counted.every(({ length }) => length >= FEWEST_COUNTED) ? counted : calls).map(
    mean,
  );
  return {
    ratio: dictionary / copy,
    microseconds: { dictionary, copy },
    callsWithoutFaults: counted.map(({ length }) => length),
    withFaults: mean(calls[0]) / mean(calls[1]),
  };
}
