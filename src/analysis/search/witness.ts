import { authorize } from "../../policy/evaluate/authorize.js";
import type { Room } from "../../policy/room/room.js";
import type { Sender, Update } from "../../policy/update.js";
import { sameUser } from "../../policy/user.js";
import { remember } from "../memo.js";
import { actingRole } from "../probe.js";
import type { Scene } from "./scene.js";
import { describeStep, fits, updateOf, type Act, type Step } from "./step.js";

export interface Witness {
  readonly witness: readonly Update[];
  readonly steps: readonly string[];
}

interface Played {
  readonly from: Room;
  readonly step: Step;
  readonly update: Update;
  readonly to: Room;
}

function play(from: Room, step: Step): Played | undefined {
  if (!step.every((act) => fits(from, act))) return undefined;
  const update = updateOf(from, step);
  const verdict = authorize(from, update);
  return verdict.allowed ? { from, step, update, to: verdict.room } : undefined;
}

/** One commit for two steps, if the second does not rest on the first. */
function merge({ from, step, to }: Played, next: Step): Played | undefined {
  const both = [...step, ...next];
  if (both.some(({ kind }) => kind === "proposal")) return undefined;
  return next.every(({ sender }) => actingRole(from, sender) === actingRole(to, sender))
    ? play(from, both)
    : undefined;
}

/** Each step by the first of its `forms` that is allowed, and merged into the one before where it can be. */
function replay(
  start: Room,
  steps: readonly Step[],
  forms: (room: Room, step: Step) => Step[],
): Played[] | undefined {
  const played: Played[] = [];
  for (const step of steps) {
    const last = played.at(-1);
    const room = last?.to ?? start;
    let next: Played | undefined;
    for (const form of forms(room, step)) next ??= play(room, form);
    if (next === undefined) return undefined;
    const merged = last && merge(last, next.step);
    if (merged) played.pop();
    played.push(merged ?? next);
  }
  return played;
}

function isJoin(room: Room, act: Act): boolean {
  return act.kind === "move" && room.roleOf(act.user) === undefined && sameUser(act.user, act.sender.user);
}

// The search sends as a `member`, of whom the evaluator asks the least. In a real group a member has a client.
function withSenderTypes(room: Room, step: Step): Step {
  const { clients } = room.roster;
  const senders = new Map<Sender, Sender>();
  const typed = (act: Act): Sender => {
    const { sender } = act;
    const isMember =
      clients.size > 0
        ? clients.countOf(sender.user) > 0
        : room.roleOf(sender.user) !== undefined && !room.isBanned(sender.user);
    return isMember || sender.type ? sender : { ...sender, type: isJoin(room, act) ? "joiner" : "external" };
  };
  return step.map((act) => ({ ...act, sender: remember(senders, act.sender, () => typed(act)) }));
}

function withClients(room: Room, step: Step): Step {
  if (room.roster.clients.size === 0) return step;
  const clients = step.flatMap((act): Act[] =>
    act.kind === "move" && room.roleOf(act.user) === undefined
      ? [{ kind: "add_client", sender: act.sender, user: act.user }]
      : [],
  );
  return [...step, ...clients];
}

function lifelikeForms(room: Room, step: Step): Step[] {
  const typed = withSenderTypes(room, step);
  return [withClients(room, typed), typed, withClients(room, step), step];
}

const asTheyAre = (_: Room, step: Step): Step[] => [step];

/** The length of a scene's witness, in which steps that do not rest on each other share a commit. */
export function commitsIn({ start, steps }: Scene): number {
  return (steps.length > 1 ? (replay(start, steps, asTheyAre) ?? steps) : steps).length;
}

/** The updates that lead to a scene, each of which `authorize` has just allowed in order. */
export function witnessOf({ start, steps }: Scene): Witness {
  const played = replay(start, steps, lifelikeForms) ?? replay(start, steps, asTheyAre);
  if (played === undefined) throw new Error("the search found steps that the evaluator denies");
  return {
    witness: played.map(({ update }) => update),
    steps: played.map(({ from, step }) => describeStep(from, step)),
  };
}
