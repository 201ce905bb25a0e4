// The name and the keys that a database belongs to.
import { randomBytes } from "node:crypto";
import { serviceUserId } from "../bridge/user-ids.js";
import { parseServerName } from "../matrix/identifiers.js";
import { type SigningKey, signingKey } from "../matrix/keys.js";
import { createSigner, type Signer } from "../mls/member/client.js";
import { readSetting, settle } from "../store/settings.js";
import type { Store } from "../store/store.js";
import { bytesOf } from "../tls/bytes.js";
import { InputError } from "../tls/errors.js";
import { HubError } from "./errors.js";
import { domainOf, providerUri } from "./providers.js";

const SERVER_NAME = "server_name";
/** One cipher suite for each signature scheme, with the others that share it. */
const SUITES_BY_SCHEME = [[1, 3], [2], [4, 6], [5], [7]] as const;

/** Throws an `InputError` unless this is a server name. */
export function domainOfServer(serverName: string): string {
  const domain =
    typeof serverName === "string" && parseServerName(serverName) && domainOf(providerUri(serverName));
  if (!domain)
    throw new InputError(`${JSON.stringify(serverName)} is not a server name, such as "a.example"`);
  serviceUserId(serverName);
  return domain;
}

export const storedServerName = (store: Store): Promise<string | undefined> =>
  readSetting(store.db, SERVER_NAME);

/** Every stored event and ID holds the server's name, so a database keeps the first that it is given. */
export async function claimDatabase(store: Store, serverName: string): Promise<void> {
  const owner = await settle(store, SERVER_NAME, () => serverName);
  if (owner !== serverName)
    throw new HubError("wrong_server", `the database belongs to the server ${owner}, not to ${serverName}`);
}

export async function storedSigningKey(store: Store, serverName: string): Promise<SigningKey> {
  const make = (): string =>
    `ed25519:${randomBytes(4).toString("hex")} ${randomBytes(32).toString("base64")}`;
  const [keyId = "", seed = ""] = (await settle(store, "matrix_key", make)).split(" ");
  return signingKey(serverName, keyId, Buffer.from(seed, "base64"));
}

/** The hub as an external sender, with a basic credential, for each cipher suite. */
export async function storedSigners(store: Store, domain: string): Promise<Signer[]> {
  const credential = { credential_type: "basic", identity: bytesOf(providerUri(domain)) } as const;
  const make = (): string =>
    SUITES_BY_SCHEME.map(([suite]) =>
      Buffer.from(createSigner(suite, credential).privateKey).toString("base64"),
    ).join(" ");
  const keys = (await settle(store, "mls_keys", make)).split(" ");
  return SUITES_BY_SCHEME.flatMap((suites, at) =>
    suites.map((suite) => createSigner(suite, credential, Buffer.from(keys[at] ?? "", "base64"))),
  );
}
