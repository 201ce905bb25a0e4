import { type Refusal, refuse } from "../auth/refusal.js";
import { requiredSigners } from "../auth/rules.js";
import { MatrixError } from "../errors.js";
import { type Pdu, type RoomEvent, roomIdOf } from "../event.js";
import { parsePdu } from "../format.js";
import { parseServerName } from "../identifiers.js";
import type { VerifyKey } from "../keys.js";
import { redact } from "../redaction.js";
import { eventIdOf, hasValidContentHash, isSignedBy, referenceText } from "../signing.js";
import type { RoomVersion } from "../versions.js";
import type { Awaitable } from "./history.js";
import type { MatrixRoom } from "./room.js";

/** What checking a signature takes. */
export interface KeySource {
  /** The known keys of a server, old and current. Asked once for each server in a step. */
  keys(serverName: string): Awaitable<readonly VerifyKey[]>;
  /** The time in milliseconds. */
  readonly now: number;
}

/** Input that was not let into the graph, and must not be stored. */
export interface DroppedEvent {
  readonly input: unknown;
  /** Absent if the input is not an event at all. */
  readonly id?: string;
  readonly refusal: Refusal;
}

/** However long a key claims to be valid, it vouches for no event later than this from now. */
const KEY_HORIZON_MS = 7 * 24 * 60 * 60 * 1000;

/** The checks that need no history: format, room, signatures and content hash. */
export class Verifier {
  private readonly keys = new Map<string, readonly VerifyKey[]>();

  constructor(
    private readonly room: Pick<MatrixRoom, "id" | "version">,
    private readonly source: KeySource,
  ) {}

  async verify(input: unknown): Promise<RoomEvent | DroppedEvent> {
    const { version } = this.room;
    const parsed = parseOrRefuse(version, input);
    if ("refusal" in parsed) return { input, refusal: parsed.refusal };
    const reference = referenceText(version, parsed.pdu);
    const id = eventIdOf(reference);
    const drop = (rule: string, message: string): DroppedEvent => ({
      input,
      id,
      refusal: refuse(rule, message),
    });

    // Redaction can take away a create event's `room_id`, or make a third-party invite an ordinary one. So the room
    // and the signers are those of the form that we keep.
    const pdu = hasValidContentHash(parsed.pdu) ? parsed.pdu : redact(version, parsed.pdu);
    if (roomIdOf({ id, pdu }) !== this.room.id) return drop("other_room", "the event is of another room");
    for (const server of requiredSigners(pdu)) {
      if (!isSignedBy(pdu, reference, server, await this.keysAt(server, pdu.origin_server_ts)))
        return drop(
          "signature.invalid",
          `no known and valid key of ${JSON.stringify(server)} signed the event`,
        );
    }
    if (pdu.prev_events.length === 0 && pdu.content.room_version !== version.id)
      return drop("other_room", `the create event is not of room version ${version.id}`);
    return { id, pdu };
  }

  private async keysAt(server: string, time: number): Promise<VerifyKey[]> {
    if (time > this.source.now + KEY_HORIZON_MS || !parseServerName(server)) return [];
    const keys = this.keys.get(server) ?? (await this.source.keys(server));
    this.keys.set(server, keys);
    return keys.filter(({ validUntil }) => time <= validUntil);
  }
}

function parseOrRefuse(version: RoomVersion, input: unknown): { pdu: Pdu } | { refusal: Refusal } {
  try {
    return { pdu: parsePdu(version, input) };
  } catch (error) {
    if (error instanceof MatrixError) return { refusal: refuse(error.code, error.message) };
    throw error;
  }
}

/**
 * Checks the format, signatures and hash of an event apart from any graph, as an invite to an unknown room needs.
 * The result is redacted if its hash is wrong. Throws a `MatrixError` if it would be dropped.
 */
export async function verifyEvent(
  room: Pick<MatrixRoom, "id" | "version">,
  input: unknown,
  source: KeySource,
): Promise<RoomEvent> {
  const verified = await new Verifier(room, source).verify(input);
  if ("refusal" in verified)
    throw new MatrixError("invalid_event", verified.refusal.message, verified.refusal.rule);
  return verified;
}
