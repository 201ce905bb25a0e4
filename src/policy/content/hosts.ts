import { textOf } from "../../tls/bytes.js";
import type { User } from "../user.js";

export interface Host {
  /** In lower case, without a final dot. */
  readonly name: string;
  readonly port: number | undefined;
}

// Stricter than `URL`, which repairs its input: a backslash, an escape, white space or a letter outside
// ASCII in an authority may lead two parsers to two hosts, so it leads this one to none.
const HOST_AND_PORT = /^([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?$/i;
const ASSET_URL = /^(?:https?|mxc):\/\/(?:[\w.~%!$&'()*+,;=:-]*@)?([^/?#]*)/i;
const MIMI_USER = /^mimi:\/\/([^/?#]*)/i;
const MATRIX_USER = /^matrix:u\/[^:/?#]*:([^/?#]*)/i;

function parseHost(text: string | undefined): Host | undefined {
  const [, name, port] = HOST_AND_PORT.exec(text ?? "") ?? [];
  if (name === undefined) return undefined;
  return { name: name.toLowerCase().replace(/\.$/, ""), port: port === undefined ? undefined : Number(port) };
}

/** The host that an asset's URL leads to, if that is beyond doubt. */
export function hostOfAsset(url: string): Host | undefined {
  return parseHost(ASSET_URL.exec(url)?.[1]);
}

/**
 * The provider of a canonical user: the authority of a `mimi:` URI, or the server name of a `matrix:` one. It is
 * matched against a policy's domains, so it keeps the port and takes a host's spellings as one. Whom a hub lets
 * speak for a user is another rule, the hub's `domainOf`.
 */
export function providerOf(user: User): Host | undefined {
  if (typeof user !== "string") return undefined;
  const serverName = MATRIX_USER.exec(user)?.[1]?.replace(/%5B|%5D|%3A/gi, decodeURIComponent);
  return parseHost(serverName ?? MIMI_USER.exec(user)?.[1]);
}

/** Whether a policy's domain is this very host. A domain without a port stands for every port. */
export function isDomainOf(domain: Uint8Array, host: Host | undefined): boolean {
  const listed = parseHost(textOf(domain));
  if (listed === undefined || host === undefined) return false;
  return listed.name === host.name && (listed.port === undefined || listed.port === host.port);
}
