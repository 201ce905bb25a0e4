import type { JsonObject } from "../../json.js";
import { MatrixApiError } from "../errors.js";
import { CLIENT_LIMITS, type ClientLimits } from "../limits.js";
import * as s from "../shape.js";
import { fieldPicker } from "./fields.js";
import { wildcard } from "./wildcard.js";

/** What a filter looks at: a PDU, a client event, or an ephemeral, presence or account data event. */
export interface Filterable {
  readonly type: string;
  readonly sender?: string;
  readonly content: JsonObject;
}

export interface RoomEventFilter {
  /** No more than the server's page size. */
  readonly limit?: number;
  readonly lazyLoadMembers: boolean;
  readonly includeRedundantMembers: boolean;
  /** Leave out `roomId` for events outside any room. */
  matches(event: Filterable, roomId?: string): boolean;
}

export interface Filter {
  readonly eventFormat: "client" | "federation";
  pickFields(event: JsonObject): JsonObject;
  readonly presence: RoomEventFilter;
  readonly accountData: RoomEventFilter;
  readonly room: {
    includes(roomId: string): boolean;
    readonly includeLeave: boolean;
    readonly timeline: RoomEventFilter;
    readonly state: RoomEventFilter;
    readonly ephemeral: RoomEventFilter;
    readonly accountData: RoomEventFilter;
  };
}

type List = readonly string[];
type Test = (value: string) => boolean;

function exactly(list: List): Test {
  const set = new Set(list);
  return (value) => set.has(value);
}

/** An absent list allows everything and an empty one nothing. Exclusion wins. */
function allowing(include?: List, exclude: List = [], among = exactly): Test {
  const isIncluded = include ? among(include) : (): boolean => true;
  const isExcluded = among(exclude);
  return (value) => isIncluded(value) && !isExcluded(value);
}

function withWildcards(list: List, place: string, { filterWildcards }: ClientLimits): Test {
  const patterns = list.filter((type) => type.includes("*"));
  if (patterns.length > filterWildcards)
    throw new MatrixApiError("M_BAD_JSON", `${place} lists more than ${filterWildcards} types with a *`);
  const tests = [exactly(list), ...patterns.map(wildcard)];
  return (type) => tests.some((test) => test(type));
}

/** The filter of `/messages` and `/context`, and each section of a `/sync` filter. */
export function parseRoomEventFilter(
  json: unknown,
  limits = CLIENT_LIMITS,
  place = "filter",
): RoomEventFilter {
  const list = s.listOf(s.label, limits.filterListLength);
  const fields = {
    ...{ types: list, not_types: list, senders: list, not_senders: list, rooms: list, not_rooms: list },
    limit: s.count,
    contains_url: s.flag,
    lazy_load_members: s.flag,
    include_redundant_members: s.flag,
  };
  const given = s.readJson(s.object({}, fields), json, place);
  const allowsType = allowing(given.types, given.not_types, (types) => withWildcards(types, place, limits));
  const allowsSender = allowing(given.senders, given.not_senders);
  const allowsRoom = allowing(given.rooms, given.not_rooms);
  return {
    limit: given.limit === undefined ? undefined : Math.min(given.limit, limits.pageSize),
    lazyLoadMembers: given.lazy_load_members ?? false,
    includeRedundantMembers: given.include_redundant_members ?? false,
    matches: ({ type, sender = "", content }, roomId) =>
      (roomId === undefined || allowsRoom(roomId)) &&
      allowsSender(sender) &&
      (given.contains_url === undefined || given.contains_url === (content.url !== undefined)) &&
      allowsType(type),
  };
}

/** A `/sync` filter. Store the JSON that the client sent, and parse it again on use. */
export function parseFilter(json: unknown, limits = CLIENT_LIMITS): Filter {
  const list = s.listOf(s.label, limits.filterListLength);
  const roomFields = {
    ...{ timeline: s.anyObject, state: s.anyObject, ephemeral: s.anyObject, account_data: s.anyObject },
    ...{ rooms: list, not_rooms: list, include_leave: s.flag },
  };
  const fields = {
    event_format: s.oneOf("client", "federation"),
    event_fields: list,
    presence: s.anyObject,
    account_data: s.anyObject,
    room: s.object({}, roomFields),
  };
  const { room = {}, ...given } = s.readJson(s.object({}, fields), json, "filter");
  const section = (value: JsonObject | undefined, name: string): RoomEventFilter =>
    parseRoomEventFilter(value ?? {}, limits, `filter.${name}`);
  return {
    eventFormat: given.event_format ?? "client",
    pickFields: fieldPicker(given.event_fields),
    presence: section(given.presence, "presence"),
    accountData: section(given.account_data, "account_data"),
    room: {
      includes: allowing(room.rooms, room.not_rooms),
      includeLeave: room.include_leave ?? false,
      timeline: section(room.timeline, "room.timeline"),
      state: section(room.state, "room.state"),
      ephemeral: section(room.ephemeral, "room.ephemeral"),
      accountData: section(room.account_data, "room.account_data"),
    },
  };
}
