import { type Context, Hono } from "hono";
import { parentUriOf } from "../hub/across/parent.js";
import { type Applied, apply, joining } from "../hub/apply.js";
import type { Hub } from "../hub/hub.js";
import { issueJoinCode } from "../hub/join-codes.js";
import { destroyRoom } from "../hub/lifecycle.js";
import { parsePositive } from "../hub/options.js";
import type { RoomDraft } from "../hub/room/draft.js";
import { entryToJson } from "../hub/room/records.js";
import type { Work } from "../hub/room/rooms.js";
import { noSuchRoom, type RequestId } from "../hub/room/step.js";
import { digestOf } from "../hub/secrets.js";
import { roomToJson } from "../policy/json/room.js";
import { senderFromJson, updateFromJson } from "../policy/json/update.js";
import { changeToJson } from "../policy/json/verdict.js";
import type { Room } from "../policy/room/room.js";
import type { Sender, Update } from "../policy/update.js";
import { userToJson } from "../policy/user.js";
import { toHex } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";
import { JsonFields, parseText } from "../tls/json.js";
import { ExternalSender } from "../mls/wire/credential.js";
import { Caller, forbidden } from "./caller.js";
import { errorHandler } from "./errors.js";
import { Gate } from "./gate.js";
import { parseNewRoom, parseRole } from "./new-room.js";
import { authenticatedByToken, type BodyOptions, parseJsonBody, ROOM, roomOf } from "./request.js";

/** What `roomRoutes` takes. */
export interface RoomRouteOptions extends BodyOptions {
  /** The URI of the user who is calling, or `mimi://DOMAIN` for a provider's server; `undefined` to refuse it. */
  readonly authenticate: (c: Context) => string | undefined | Promise<string | undefined>;
}

interface Call {
  readonly hub: Hub;
  readonly c: Context;
  readonly caller: Caller;
  readonly body: Uint8Array;
}

const respond = ({ c }: Call, json: object, status: 200 | 201 = 200): Response => c.json(json, status);
const fieldsOf = ({ body }: Call, ...names: string[]): JsonFields =>
  new JsonFields(parseJsonBody(body), ["sender", ...names]);
const senderIn = ({ caller }: Call, fields: JsonFields): Sender =>
  caller.vouched(fields.optional("sender", senderFromJson));

function wholeNumber(text: string | undefined, name: string): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw new InputError("expected a whole number", [name]);
  return Number(text);
}

function requestOf({ c, caller, body }: Call): RequestId | undefined {
  const id = c.req.header("Idempotency-Key");
  return id === undefined
    ? undefined
    : { key: digestOf("http", caller.uri, id), digest: digestOf(c.req.method, body) };
}

function appliedJson(call: Call, applied: Applied): Response {
  call.c.header("ETag", `"${applied.revision}"`);
  return respond(call, { ...applied, changes: applied.changes.map(changeToJson) });
}

/** A room that the caller is not in looks like one that is not there. */
async function visibleRoom({ hub, caller }: Call, uri: string): Promise<RoomDraft> {
  const draft = await hub.rooms.run(uri, (step) => step.find());
  if (!draft || draft.standing.isDestroyed || !caller.mayRead(draft.standing)) throw noSuchRoom(uri);
  return draft;
}

/** Runs a change to the path's room. */
function change<A>({ hub, c, caller }: Call, work: Work<A>): Promise<A> {
  return hub.rooms.run(roomOf(c), (step) => caller.discreetly(step, work));
}

async function create(call: Call): Promise<Response> {
  const { hub, c, caller, body } = call;
  const { uri: given, ...start } = parseNewRoom(hub.context, parseJsonBody(body), caller.uri);
  if (!caller.mayCreate(start.policy)) throw forbidden("a room's creator must take part in it");
  const parent = parentUriOf(start.policy);
  if (parent !== undefined) await visibleRoom(call, parent);
  const options = { uri: given, creator: caller.uri, requestId: c.req.header("Idempotency-Key") };
  const { uri, matrixRoomId } = await hub.create(start, options);
  c.header("ETag", '"1"');
  return respond(call, { uri, revision: 1, matrix_room_id: matrixRoomId }, 201);
}

async function read(call: Call): Promise<Response> {
  const { uri, revision, row, standing } = await visibleRoom(call, roomOf(call.c));
  const { policy, group, barred } = standing;
  const mls = group && { epoch: Number(group.view.epoch), barred: barred.list().map(userToJson) };
  call.c.header("ETag", `"${revision}"`);
  return respond(call, {
    uri,
    kind: row.kind,
    revision,
    matrix_room_id: row.room_id,
    ...mls,
    room: roomToJson(policy),
  });
}

async function update(call: Call): Promise<Response> {
  const { c, caller } = call;
  const fields = fieldsOf(call, "$schema", "proposals", "join_code");
  const sender = senderIn(call, fields);
  const build = (room: Room): Update => {
    const given = fields.required("proposals", (json) => json);
    const { proposals } = updateFromJson({ sender: { user: caller.uri }, proposals: given }, room);
    for (const proposal of proposals) caller.vouched(proposal.sender);
    return { sender, proposals };
  };
  const match = c.req.header("If-Match");
  const options = {
    revision: match === "*" ? undefined : wholeNumber(match?.replace(/^"(.*)"$/, "$1"), "If-Match"),
    joinCode: fields.optional("join_code", parseText),
    request: requestOf(call),
  };
  const applied = await change(call, async (step) => {
    const answer = await apply(step, build, options);
    // A repeated request has only been looked up.
    if (step.isChanged) caller.checkEffect(await step.room(), answer.changes);
    return answer;
  });
  return appliedJson(call, applied);
}

async function destroy(call: Call): Promise<Response> {
  const fields = fieldsOf(call, "reason");
  const [sender, reason] = [senderIn(call, fields), fields.optional("reason", parseText)];
  await change(call, (step) => step.once(requestOf(call), () => destroyRoom(step, sender, reason)));
  return respond(call, { allowed: true });
}

async function issueCode(call: Call): Promise<Response> {
  const fields = fieldsOf(call, "role", "lifetime_ms");
  const sender = senderIn(call, fields);
  const [role, lifetime] = [
    fields.required("role", parseRole),
    fields.optional("lifetime_ms", parsePositive),
  ];
  const { expiresAt, ...code } = await change(call, (step) => issueJoinCode(step, sender, role, lifetime));
  return respond(call, { ...code, expires_at: expiresAt }, 201);
}

async function revokeCode(call: Call): Promise<Response> {
  const code = new JsonFields(parseJsonBody(call.body), ["join_code"]).required("join_code", parseText);
  return respond(call, { revoked: await call.hub.revokeJoinCode(roomOf(call.c), code) });
}

async function join(call: Call): Promise<Response> {
  const fields = fieldsOf(call, "join_code");
  const build = joining(senderIn(call, fields).user);
  const options = { joinCode: fields.required("join_code", parseText), request: requestOf(call) };
  return appliedJson(call, await call.hub.rooms.run(roomOf(call.c), (step) => apply(step, build, options)));
}

async function log(call: Call): Promise<Response> {
  const { hub, c, caller } = call;
  if (!caller.isOperator) throw forbidden("only the hub's own provider may read a room's log");
  const entries = await hub.history(roomOf(c), { after: wholeNumber(c.req.query("after"), "after") });
  return respond(call, { entries: entries.map(entryToJson) });
}

function externalSender(call: Call): Response {
  const sender = call.hub.externalSender(wholeNumber(call.c.req.param("suite"), "cipher suite") ?? 0);
  return respond(call, {
    hex: toHex(ExternalSender.encode(sender)),
    external_sender: ExternalSender.toJson(sender),
  });
}

const ROUTES: readonly (readonly [string, string, (call: Call) => Response | Promise<Response>])[] = [
  ["POST", "/v1/rooms", create],
  ["GET", `/v1/rooms/${ROOM}`, read],
  ["PATCH", `/v1/rooms/${ROOM}`, update],
  ["DELETE", `/v1/rooms/${ROOM}`, destroy],
  ["POST", `/v1/joinCodes/${ROOM}`, issueCode],
  ["DELETE", `/v1/joinCodes/${ROOM}`, revokeCode],
  ["POST", `/v1/join/${ROOM}`, join],
  ["GET", `/v1/log/${ROOM}`, log],
  ["GET", "/v1/externalSender/:suite", externalSender],
];

/** JSON routes that create, read, update and destroy rooms, as a Hono app to mount. */
export function roomRoutes(hub: Hub, options: RoomRouteOptions): Hono {
  const gate = new Gate(hub.context.limits, options);
  const app = new Hono().onError(errorHandler(hub));
  for (const [method, path, handle] of ROUTES)
    app.on(method, path, async (c) => {
      const uri = await authenticatedByToken(c, options.authenticate);
      if (hub.appservices.isReserved(uri)) throw forbidden(`${uri} is reserved by an application service`);
      return gate.pass(c, uri, (body) => handle({ hub, c, caller: new Caller(hub.context, uri), body }));
    });
  return app;
}
