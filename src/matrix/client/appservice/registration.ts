import { RE2JS } from "re2js";
import * as s from "../shape.js";

export type NamespaceKind = "users" | "aliases" | "rooms";

/** An application service's registration: the value of its YAML file. Other keys are ignored. */
export interface AppServiceRegistration {
  readonly id: string;
  /** `null` if the service wants no traffic. */
  readonly url: string | null;
  readonly as_token: string;
  readonly hs_token: string;
  readonly sender_localpart: string;
  readonly namespaces: {
    readonly [kind in "users" | "aliases" | "rooms"]?: readonly {
      readonly exclusive: boolean;
      /** RE2, anchored at the start of the ID. */
      readonly regex: string;
    }[];
  };
  readonly protocols?: readonly string[];
  readonly receive_ephemeral?: boolean;
  readonly rate_limited?: boolean;
}

interface Namespace {
  readonly exclusive: boolean;
  matches(id: string): boolean;
}

/** An application service, as its registration describes it. */
export interface AppService {
  readonly id: string;
  /** Without a final slash. */
  readonly url: string | null;
  readonly asToken: string;
  readonly hsToken: string;
  /** The service's own user ID. */
  readonly sender: string;
  readonly namespaces: Readonly<Record<NamespaceKind, readonly Namespace[]>>;
  readonly protocols: readonly string[];
  readonly receiveEphemeral: boolean;
  readonly rateLimited: boolean;
}

/** The server that a service registers with. */
export interface Homeserver {
  readonly name: string;
  /** Whether this is an ID that an account here may have. No namespace reaches any other. */
  isAccount(userId: string): boolean;
  /** The services that it has already. */
  readonly services: readonly AppService[];
}

/** Makes the error for a registration that cannot be used. `problem` never quotes a token. */
type Refuse = (problem: string, path: readonly (string | number)[]) => Error;

const isBaseUrl = (url: string): boolean =>
  /^https?:\/\/[^\s/?#@]+(\/[^\s?#]*)?$/i.test(url) && URL.canParse(url);
const token = s.textThat("a string of visible ASCII, in quotes if it looks like a number", (text) =>
  /^[!-~]+$/.test(text),
);
const namespaces = s.listOf(s.object({ exclusive: s.flag, regex: s.text }, {}));
const registration = s.object(
  {
    id: s.label,
    as_token: token,
    hs_token: token,
    sender_localpart: s.label,
    namespaces: s.object({}, { users: namespaces, aliases: namespaces, rooms: namespaces }),
  },
  {
    url: s.textThat("null, or an http or https URL without a user or a query", isBaseUrl),
    protocols: s.listOf(s.label),
    receive_ephemeral: s.flag,
    rate_limited: s.flag,
  },
);

function compile(regex: string, refuse: (problem: string) => Error): RE2JS {
  try {
    return RE2JS.compile(regex);
  } catch (error) {
    throw refuse(`must be an RE2 expression: ${error instanceof Error ? error.message : String(error)}`);
  }
}

function checkDistinct(service: AppService, others: readonly AppService[], refuse: Refuse): void {
  const names = [
    ["id", "id"],
    ["asToken", "as_token"],
    ["sender", "sender_localpart"],
  ] as const;
  for (const [key, name] of names) {
    const other = others.find((one) => one[key] === service[key]);
    if (other) throw refuse(`the application service ${JSON.stringify(other.id)} has the same`, [name]);
  }
}

export function parseRegistration(json: unknown, server: Homeserver, refuse: Refuse): AppService {
  const given = s.readOr(registration, json, ({ path, problem }) => {
    const steps = path.map((step) => (/^\d+$/.test(step) ? Number(step) : step));
    return refuse(path.length > 0 ? problem : `a registration ${problem}`, steps);
  });
  if (!s.anyObject.is(json) || json.url === undefined) throw refuse("is required, but may be null", ["url"]);
  const sender = `@${given.sender_localpart}:${server.name}`;
  if (!server.isAccount(sender))
    throw refuse("must be the localpart of a user ID that is in lower case and not reserved", [
      "sender_localpart",
    ]);

  const namespacesOf = (kind: NamespaceKind): Namespace[] =>
    (given.namespaces[kind] ?? []).map(({ exclusive, regex }, at) => {
      const pattern = compile(regex, (problem) => refuse(problem, ["namespaces", kind, at, "regex"]));
      // Anchored at the start alone, as in Synapse, for which bridges write their registrations.
      const matches = (id: string): boolean =>
        (kind !== "users" || server.isAccount(id)) && pattern.matcher(id).lookingAt();
      return { exclusive, matches };
    });
  const service = {
    id: given.id,
    url: given.url?.replace(/\/$/, "") ?? null,
    asToken: given.as_token,
    hsToken: given.hs_token,
    sender,
    namespaces: {
      users: namespacesOf("users"),
      aliases: namespacesOf("aliases"),
      rooms: namespacesOf("rooms"),
    },
    protocols: given.protocols ?? [],
    receiveEphemeral: given.receive_ephemeral ?? false,
    rateLimited: given.rate_limited ?? true,
  };
  checkDistinct(service, server.services, refuse);
  return service;
}
