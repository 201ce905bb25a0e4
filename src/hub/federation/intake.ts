// Takes other servers' events into a room, each in a turn of its own.
import { serviceUserId } from "../../bridge/user-ids.js";
import { type Refusal, refuse } from "../../matrix/auth/refusal.js";
import { MatrixError } from "../../matrix/errors.js";
import { MEMBER, type RoomEvent } from "../../matrix/event.js";
import { serversIn } from "../../matrix/federation/servers.js";
import type { SoftCheck } from "../../matrix/room/integrate.js";
import { mergeExtremities } from "../../matrix/room/merge.js";
import { receiveEvents } from "../../matrix/room/receive.js";
import type { MatrixRoom, ProcessedEvent } from "../../matrix/room/room.js";
import { type KeySource, Verifier } from "../../matrix/room/verify.js";
import { isServerAllowed } from "../../matrix/server-acl.js";
import { HubError } from "../errors.js";
import { Judge } from "./judge.js";
import type { Link } from "./link.js";
import { endsMembership, isResident, noteFromOutside } from "./outside.js";
import type { Turn } from "./turn.js";
import { arrived, forget, keepWaiting, nextReady } from "./waiting.js";

/** What became of a received event. */
export type Receipt =
  | {
      readonly status: ProcessedEvent["status"];
      readonly refusal?: Refusal;
      readonly processed: ProcessedEvent;
    }
  | { readonly status: "dropped"; readonly refusal: Refusal }
  | { readonly status: "known" | "waiting"; readonly refusal?: undefined };

export type RoomName = Pick<MatrixRoom, "id" | "version">;

/** A room that has been replaced can only be left. */
const onlyLeaving: SoftCheck = ({ event: { pdu } }) =>
  pdu.type === MEMBER && pdu.content.membership === "leave"
    ? undefined
    : refuse("policy", "the room has been replaced");

async function merge(turn: Turn): Promise<void> {
  const { matrix, serverName, author, history, standing } = turn;
  const [member] = serversIn(matrix.state).get(serverName)?.joined ?? [];
  const sender = standing ? serviceUserId(serverName) : member;
  if (sender === undefined) return;
  try {
    turn.append(await mergeExtremities(matrix, sender, { ...author, history }));
  } catch (error) {
    // In another server's room our user may lack the level, and then that server's next event joins the branches.
    if (standing || !(error instanceof MatrixError)) throw error;
  }
}

/** One exchange with a server, in which it gives events of one room. */
export class Intake {
  constructor(
    private readonly link: Link,
    private readonly room: RoomName,
    private readonly origin: string,
    readonly keys: KeySource = link.peers.keysFor(origin),
  ) {}

  /** Checks and takes an event. It has no `id` if it is not one. Call `release` after the last. */
  async take(input: unknown): Promise<Receipt & { readonly id?: string }> {
    const event = await new Verifier(this.room, this.keys).verify(input);
    if ("refusal" in event) return { id: event.id, status: "dropped", refusal: event.refusal };
    return { id: event.id, ...(await this.place(event, (_, receipt) => receipt)) };
  }

  /** Takes an event that was verified with `keys`. `finish` runs in the same turn, and if it throws nothing is stored. */
  async place<A>(event: RoomEvent, finish: (turn: Turn, receipt: Receipt) => Promise<A> | A): Promise<A> {
    const attempt = (denial?: string): Promise<A> =>
      this.link.rooms.run(this.room.id, async (turn) => finish(turn, await this.admit(turn, event, denial)));
    return attempt().catch((error: unknown) => {
      const isRefusedUpdate = error instanceof HubError && ["denied", "wrong_kind"].includes(error.code);
      if (isRefusedUpdate) return attempt(error.message);
      throw error;
    });
  }

  /** Takes the waiting events that have all that they need. */
  async release(): Promise<void> {
    const { link, room, keys } = this;
    const { store } = link.context;
    for (let ready; (ready = await nextReady(store.db, room.id));) {
      if (!(await link.rooms.run(room.id, isResident))) return;
      const { id, pdu } = ready.event;
      const receipt = await new Intake(link, room, ready.origin, keys).take(pdu);
      if (receipt.status === "known" || receipt.status === "dropped")
        await store.write(({ db }) => forget(db, [id]));
    }
  }

  private async admit(turn: Turn, event: RoomEvent, denial: string | undefined): Promise<Receipt> {
    const { origin, keys } = this;
    const { matrix, history, governed, standing } = turn;
    if (!isServerAllowed(matrix.state, origin))
      return { status: "dropped", refusal: refuse("server_acl", `the room's ACL denies ${origin}`) };
    if (!isResident(turn)) {
      if (endsMembership(turn, event)) await noteFromOutside(turn, event);
      // A join may be on its way back.
      return this.wait(turn, event, []);
    }
    const judge = governed && new Judge(governed, denial);
    const check = judge?.check ?? (standing && onlyLeaving);
    const step = await receiveEvents(matrix, [event.pdu], { ...keys, history, check });
    const [[processed], [waiting], [dropped]] = [step.events, step.waiting, step.dropped];
    if (dropped) return { status: "dropped", refusal: dropped.refusal };
    // Or any server at all could fill the database, and have the hub come and ask it for events.
    const isStranger = !serversIn(matrix.state).has(origin);
    if (waiting && isStranger && standing)
      return { status: "dropped", refusal: refuse("policy", `${origin} is not in the room`) };
    if (waiting) return this.wait(turn, event, waiting.needs);
    if (!processed) return { status: "known" };
    if (processed.refusal && isStranger) return { status: "dropped", refusal: processed.refusal };

    const branch = await history.branchFor(processed);
    turn.append({ room: step.room, events: [{ ...processed, branch }] });
    turn.writes.push(({ db }) => forget(db, [event.id]).then(() => arrived(db, matrix.id, [event.id])));
    await merge(turn);
    await judge?.settle(processed);
    return { status: processed.status, refusal: processed.refusal, processed };
  }

  private wait(turn: Turn, event: RoomEvent, needs: readonly string[]): Receipt {
    const { link, room, origin } = this;
    turn.writes.push((transaction) =>
      keepWaiting(link, transaction, { event, needs, roomId: room.id, origin }),
    );
    return { status: "waiting" };
  }
}
