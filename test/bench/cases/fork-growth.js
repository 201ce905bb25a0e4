// Another server's backlog after a partition: joins on a branch that follows none of our events. Each is received in a
// step of its own, with `mergeExtremities` after it: 2,000 joins ÷ 200. Signatures are not checked.
import { compare } from "../compare.js";
import { join, userId } from "../matrix-room.js";
import { sideBranch } from "../side-branch.js";

export const target = { atMost: 15 };

const side = (count) =>
  sideBranch(
    `${count} joins`,
    Array.from({ length: count }, (_, at) => join(userId(at + 1))),
  );

export const measure = () => compare(side(2000), side(200), { rounds: 3, iterations: 1 });
