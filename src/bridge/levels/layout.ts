import { CONTENT_BYTES } from "../fit.js";

/** The rest is for the thresholds and the service user's entry. */
const USERS_BYTES = CONTENT_BYTES - 1000;

/** The hub's own users of one level, or the remote ones. They are listed in `users` all together or not at all. */
export interface Cohort {
  readonly level: number;
  readonly isLocal: boolean;
  readonly size: number;
  /** What their entries in `users` take. */
  readonly bytes: number;
}

export interface Layout<C extends Cohort> {
  readonly usersDefault: number;
  readonly listed: readonly C[];
}

function commonestLevel(cohorts: readonly Cohort[]): number {
  const counts = new Map<number, number>();
  for (const { level, size } of cohorts) counts.set(level, (counts.get(level) ?? 0) + size);
  return [...counts].sort(([a, ofA], [b, ofB]) => ofB - ofA || a - b)[0]?.[0] ?? 0;
}

/** No gate holds a remote user, so the default is no higher than the level of any who cannot be listed. */
function defaultLevel(cohorts: readonly Cohort[]): number {
  const commonest = commonestLevel(cohorts);
  const lower = cohorts.filter(({ level, isLocal }) => !isLocal && level < commonest);
  let left = USERS_BYTES;
  return lower.sort((a, b) => a.level - b.level).find(({ bytes }) => (left -= bytes) < 0)?.level ?? commonest;
}

/** Chooses `users_default` and the exceptions: remote users before local ones, and lower levels before higher. */
export function layOut<C extends Cohort>(cohorts: readonly C[]): Layout<C> {
  const usersDefault = defaultLevel(cohorts);
  const exceptions = cohorts
    .filter(({ level }) => level !== usersDefault)
    .sort((a, b) => Number(a.isLocal) - Number(b.isLocal) || a.level - b.level);
  const listed: C[] = [];
  let left = USERS_BYTES;
  for (const cohort of exceptions) {
    if (cohort.bytes > left) continue;
    listed.push(cohort);
    left -= cohort.bytes;
  }
  return { usersDefault, listed };
}
