import { existsSync } from "node:fs";
import { verify } from "../../hub/audit.js";
import { type Hub, openHub } from "../../hub/hub.js";
import { storedServerName } from "../../hub/identity.js";
import { entryToJson, type LogEntry } from "../../hub/room/records.js";
import { readMatrixRoom } from "../../store/read-events.js";
import { listRooms } from "../../store/rooms.js";
import { DEFAULT_DATABASE, describeLocation, Store } from "../../store/store.js";
import { plural } from "../../tls/errors.js";
import type { JsonObject } from "../../tls/json.js";
import { Failure, OK, REFUSED } from "../failure.js";
import { roomLimits } from "../input/limits.js";
import { progress } from "../output/progress.js";
import { shown, table } from "../output/table.js";
import { type Line, print, printJson, styled } from "../output/terminal.js";
import { changeCells, type RoleNames } from "../output/verdict.js";
import { expectingRefusals } from "./failures.js";
import type { DatabaseOptions } from "./options.js";

export interface LogOptions extends DatabaseOptions {
  readonly verify?: boolean;
}

/** A role's name may have changed since, so the log gives its index. */
const BY_INDEX: RoleNames = { roleTable: { label: (role) => `role ${role}` } };

async function openExisting({ database = DEFAULT_DATABASE, serverName }: LogOptions): Promise<Hub> {
  if (!database.includes("://") && !existsSync(database)) throw new Failure(`${database}: no such file`);
  const store = await Store.open(database);
  const owner = await storedServerName(store).finally(() => store.close());
  if (owner === undefined) throw new Failure(`${describeLocation(database)}: no hub has used this database`);
  return openHub({ database, serverName: serverName ?? owner, policy: { limits: roomLimits() } });
}

async function* entriesOf(hub: Hub, uri: string): AsyncGenerator<LogEntry> {
  for (
    let page = await hub.history(uri);
    page.length > 0;
    page = await hub.history(uri, { after: page.at(-1)?.revision })
  )
    yield* page;
}

function* entryLines({ revision, time, kind, actor, changes, barred, reason }: LogEntry): Generator<Line> {
  yield [styled("bold", `${revision}`), `  ${new Date(time).toISOString()}  ${kind} by ${shown(actor)}`];
  const rows = changes.map((change) => {
    const by = shown(change.actor) === shown(actor) ? "" : `proposed by ${shown(change.actor)}`;
    return [...changeCells(change, BY_INDEX), by];
  });
  yield* table([], rows);
  if (barred) yield `  now barred: ${barred.map(shown).join(", ") || "nobody"}`;
  if (reason !== undefined) yield `  reason: ${reason}`;
}

async function printHistory(hub: Hub, uri: string, { json }: LogOptions): Promise<void> {
  const entries: JsonObject[] = [];
  for await (const entry of entriesOf(hub, uri)) {
    if (json) entries.push(entryToJson(entry));
    else print(entryLines(entry));
  }
  if (json) printJson({ room: uri, entries });
}

async function printAudits(hub: Hub, uris: readonly string[], { json }: LogOptions): Promise<void> {
  const rooms = [];
  for (const [at, room] of uris.entries()) {
    const report = (revision: number): void =>
      progress(`room ${at + 1} of ${uris.length}, revision ${revision}: ${room}`);
    report(0);
    const audit = await verify(hub.context, room, report);
    rooms.push({ room, ...audit });
    if (json) continue;
    if (audit.ok) print([[styled("green", "verified"), ` ${room}: ${plural(audit.revisions, "revision")}`]]);
    else print([[styled("red", "failed"), ` ${room}: ${audit.problem}`]]);
  }
  const ok = rooms.every((audit) => audit.ok);
  process.exitCode = ok ? OK : REFUSED;
  if (json) printJson({ ok, rooms });
  else if (rooms.length === 0) print(["no rooms"]);
}

async function run(hub: Hub, room: string | undefined, options: LogOptions): Promise<void> {
  const { db } = hub.context.store;
  if (room !== undefined) {
    const uri = (await readMatrixRoom(db, room))?.uri ?? room;
    return options.verify ? printAudits(hub, [uri], options) : printHistory(hub, uri, options);
  }
  const rooms = await listRooms(db);
  if (options.verify)
    return printAudits(
      hub,
      rooms.map(({ uri }) => uri),
      options,
    );
  if (options.json)
    return printJson({
      rooms: rooms.map(({ uri, kind, room_id }) => ({ uri, kind, matrix_room_id: room_id })),
    });
  const rows = rooms.map(({ uri, kind, room_id }) => [uri, kind, room_id]);
  print(rows.length > 0 ? table(["room", "kind", "Matrix room"], rows) : ["no rooms"]);
}

export function log(room: string | undefined, options: LogOptions): Promise<void> {
  return expectingRefusals(async () => {
    const hub = await openExisting(options);
    await run(hub, room, options).finally(() => hub.close());
  });
}
