// Takes in another server's transaction, once.
import { forbidden, MatrixApiError } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import { type Notice, noticesIn } from "../../matrix/federation/edus.js";
import { MAX_EDUS, MAX_PDUS } from "../../matrix/federation/requests.js";
import { asArray, asObject, type Json, type JsonObject } from "../../matrix/json.js";
import { roomVersion } from "../../matrix/versions.js";
import { readMatrixRoom } from "../../store/read-events.js";
import { objectIn } from "../client/stored.js";
import { earlierAnswer, keepAnswer } from "../client/transactions.js";
import { digestOf } from "../secrets.js";
import { Intake } from "./intake.js";
import type { Link } from "./link.js";
import { isWelcome, storeNotice } from "./notices-in.js";

function listIn(body: JsonObject, name: "pdus" | "edus", most: number): readonly Json[] {
  const list = body[name] ?? (name === "edus" ? [] : undefined);
  if (!Array.isArray(list)) throw new MatrixApiError("M_BAD_JSON", `body.${name} must be a list`);
  if (list.length > most)
    throw new MatrixApiError("M_TOO_LARGE", `body.${name} has more than ${most} entries`);
  return asArray(list);
}

/** Each event's result, by its ID. Without its room, an event's ID cannot be worked out, so it has none. */
async function takeEvents(link: Link, origin: string, pdus: readonly Json[]): Promise<JsonObject> {
  const keys = link.peers.keysFor(origin);
  const results: Record<string, JsonObject> = {};
  for (const pdu of pdus) {
    const { room_id: id } = asObject(pdu);
    const row = s.roomId.is(id) ? await readMatrixRoom(link.context.store.db, id) : undefined;
    if (!row) continue;
    const intake = new Intake(link, { id: row.room_id, version: roomVersion(row.version) }, origin, keys);
    const receipt = await intake.take(pdu);
    // As the specification has it, a soft failure is not the sender's business.
    const error = receipt.status === "soft_failed" ? undefined : receipt.refusal?.message;
    if (receipt.id !== undefined) results[receipt.id] = error === undefined ? {} : { error };
    await intake.release();
  }
  return results;
}

/** An event takes effect once by its nature. The EDUs do because they are stored together with the answer. */
export async function receiveTransaction(
  link: Link,
  origin: string,
  txnId: string,
  body: JsonObject,
): Promise<JsonObject> {
  const { context, clients, limits } = link;
  if (body.origin !== origin) throw forbidden(`body.origin must be ${origin}, who sent it`);
  const [pdus, edus] = [listIn(body, "pdus", MAX_PDUS), listIn(body, "edus", MAX_EDUS)];
  const key = digestOf("federation transaction", origin, txnId);
  const earlier = await earlierAnswer(context.store, key);
  if (earlier !== undefined) return objectIn(earlier);

  const answer = { pdus: await takeEvents(link, origin, pdus) };
  const notices: Notice[] = [];
  let count = 0;
  for (const notice of noticesIn(edus, origin, clients.limits)) {
    // To-device messages must not be lost, and `MAX_EDUS` bounds them.
    if (notice.kind !== "to_device" && ++count > limits.notices) continue;
    if (await isWelcome(link, origin, notice)) notices.push(notice);
  }
  return context.store.write(async (transaction) => {
    const twin = await earlierAnswer(transaction, key);
    if (twin !== undefined) return objectIn(twin);
    await keepAnswer(transaction, key, JSON.stringify(answer), context.now());
    for (const notice of notices) await storeNotice(link, transaction, notice);
    return answer;
  });
}
