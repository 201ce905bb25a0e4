import { RE2JS } from "re2js";
import { type Document, isNode, LineCounter, parseDocument } from "yaml";
import { isUserId } from "../../identifiers.js";
import * as s from "../shape.js";

export type NamespaceKind = "users" | "aliases" | "rooms";

export interface Namespace {
  readonly exclusive: boolean;
  matches(id: string): boolean;
}

/** An application service, as its registration describes it. */
export interface AppService {
  readonly id: string;
  /** Without a final slash. `null` if the service wants no traffic. */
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

/** A registration that cannot be used. The message names the place, and never quotes a token. */
export class RegistrationError extends Error {
  override readonly name = "RegistrationError";
}

const isBaseUrl = (url: string): boolean => /^https?:\/\/[^?#]+$/i.test(url) && URL.canParse(url);
const token = s.textThat("a string of printable ASCII without spaces", (text) => /^[!-~]+$/.test(text));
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
    url: s.textThat("null, or an http or https URL without a query", isBaseUrl),
    protocols: s.listOf(s.label),
    receive_ephemeral: s.flag,
    rate_limited: s.flag,
  },
);

const messageOf = (error: unknown): string => (error instanceof Error ? error.message : String(error));

/** Where the node at `path` starts, or else its nearest ancestor. */
function offsetOf(document: Document, path: readonly string[]): number {
  const node = document.getIn(path, true);
  if (isNode(node)) return node.range?.[0] ?? 0;
  return path.length > 0 ? offsetOf(document, path.slice(0, -1)) : 0;
}

/** Reads a registration's YAML, or throws a `RegistrationError` that starts with `file:line:column`. */
export function parseRegistration(yaml: string, serverName: string, file = "registration"): AppService {
  const lineCounter = new LineCounter();
  const document = parseDocument(yaml, { lineCounter, prettyErrors: false, merge: true, logLevel: "error" });
  const errorAt = (offset: number, problem: string): RegistrationError => {
    const { line, col } = lineCounter.linePos(offset);
    return new RegistrationError(`${file}:${line}:${col}: ${problem}`);
  };
  const refuse = (path: readonly string[], problem: string): RegistrationError =>
    errorAt(offsetOf(document, path), `${path.join(".") || "the registration"} ${problem}`);
  const attempt = <A>(path: readonly string[], problem: (error: unknown) => string, action: () => A): A => {
    try {
      return action();
    } catch (error) {
      throw refuse(path, problem(error));
    }
  };

  const [syntax] = document.errors;
  if (syntax)
    throw errorAt(syntax.pos[0], `not valid YAML (${syntax.code.toLowerCase().replaceAll("_", " ")})`);
  // The library's own messages quote the text, which may be a token.
  const json = attempt(
    [],
    () => "has a bad alias or merge: quote a value that starts with *",
    (): unknown => document.toJS(),
  );
  const given = s.readOr(registration, json, ({ path, problem }) => refuse(path, problem));
  if (given.url === undefined && !document.has("url")) throw refuse(["url"], "is required, but may be null");
  const sender = `@${given.sender_localpart}:${serverName}`;
  if (!isUserId(sender) || /[\s:@]/.test(given.sender_localpart))
    throw refuse(["sender_localpart"], "must be the localpart of a user ID");

  const compile = (kind: NamespaceKind): Namespace[] =>
    (given.namespaces[kind] ?? []).map(({ exclusive, regex }, index) => {
      const path = ["namespaces", kind, String(index), "regex"];
      const pattern = attempt(
        path,
        (error) => `must be an RE2 expression: ${messageOf(error)}`,
        () => RE2JS.compile(regex),
      );
      // Anchored at the start alone, as in Synapse, for which bridges write their registrations.
      return { exclusive, matches: (id) => pattern.matcher(id).lookingAt() };
    });
  return {
    id: given.id,
    url: given.url?.replace(/\/$/, "") ?? null,
    asToken: given.as_token,
    hsToken: given.hs_token,
    sender,
    namespaces: { users: compile("users"), aliases: compile("aliases"), rooms: compile("rooms") },
    protocols: given.protocols ?? [],
    receiveEphemeral: given.receive_ephemeral ?? false,
    rateLimited: given.rate_limited ?? true,
  };
}

/** Throws if two services share what identifies them. */
export function checkDistinct(services: readonly AppService[]): void {
  for (const [key, name] of [
    ["id", "id"],
    ["asToken", "as_token"],
    ["sender", "sender_localpart"],
  ] as const) {
    const holders = new Map<string, string>();
    for (const service of services) {
      const other = holders.get(service[key]);
      if (other !== undefined)
        throw new RegistrationError(
          `the application services "${other}" and "${service.id}" have the same ${name}`,
        );
      holders.set(service[key], service.id);
    }
  }
}
