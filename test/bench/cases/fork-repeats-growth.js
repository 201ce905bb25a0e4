// As fork-growth, but the branch renames one member again and again, so that its auth chain grows: 4,000 changes ÷ 400.
import { compare } from "../compare.js";
import { join, userId } from "../matrix-room.js";
import { sideBranch } from "../side-branch.js";

export const target = { atMost: 15 };

const side = (count) =>
  sideBranch(
    `${count} changes`,
    Array.from({ length: count }, (_, at) => join(userId(0), `Name ${at}`)),
  );

export const measure = () => compare(side(4000), side(400), { rounds: 3, iterations: 1 });
