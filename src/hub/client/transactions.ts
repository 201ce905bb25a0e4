// Transaction IDs: a request that a device repeats takes effect once.
import * as s from "../../matrix/client/shape.js";
import { readRequest } from "../../store/rooms.js";
import type { Transaction } from "../../store/store.js";
import { digestOf } from "../secrets.js";
import type { Session } from "./session.js";

/** No room has this URI. */
const OUTSIDE_ROOMS = "";

/** An ID counts for one device and one path. */
export function transactionKey(
  { userId, deviceId }: Session,
  path: readonly string[],
  txnId: string,
): string {
  return digestOf("matrix", userId, deviceId, ...path, s.readParam(s.label, txnId, "txnId"));
}

/** The answer to an earlier request that was made in no room of this hub's. */
export async function earlierAnswer(
  { db }: Pick<Transaction, "db">,
  key: string,
): Promise<string | undefined> {
  return (await readRequest(db, OUTSIDE_ROOMS, key))?.answer;
}

export async function keepAnswer(
  { db }: Transaction,
  key: string,
  answer: string,
  time: number,
): Promise<void> {
  await db.insertInto("requests").values({ uri: OUTSIDE_ROOMS, key, digest: "", answer, time }).execute();
}
