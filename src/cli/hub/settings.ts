// From `serve`'s options to the hub's and the server's.
import { createSecureContext } from "node:tls";
import { httpTransport } from "../../http/transport.js";
import { domainOfServer } from "../../hub/identity.js";
import { hubLimits, type HubOptions, limitsOver, parsePositive, type Transport } from "../../hub/options.js";
import { CLIENT_LIMITS } from "../../matrix/client/limits.js";
import { type Authenticator, basicCredentials } from "../../mls/credentials/authenticator.js";
import { x509Credentials } from "../../mls/credentials/x509.js";
import { limitsOf } from "../../mls/room/room-group.js";
import { InputError } from "../../tls/errors.js";
import { uint16 } from "../../tls/scalars.js";
import { blame, Failure, messageOf } from "../failure.js";
import { roomLimits } from "../input/limits.js";
import { numberOrText, splitPair } from "../options.js";
import { readRegistrations } from "./appservices.js";
import { logFailure } from "./logger.js";
import type { DatabaseOptions } from "./options.js";
import { readCertificates, readPrivateKey } from "./pem.js";

export interface ServeOptions extends DatabaseOptions {
  readonly serverName: string;
  readonly port: string;
  readonly host: string;
  readonly tlsCert?: string;
  readonly tlsKey?: string;
  readonly providerRoots?: string;
  readonly credentialRoots?: string;
  readonly basicCredentials?: boolean;
  readonly peer?: readonly string[];
  readonly discover?: boolean;
  readonly baseUrl?: string;
  readonly appservice?: readonly string[];
  readonly maxBody?: string;
  readonly hubLimit?: readonly string[];
  readonly mlsLimit?: readonly string[];
  readonly clientLimit?: readonly string[];
}

interface Tls {
  readonly cert: string;
  readonly key: string;
  readonly ca: string | undefined;
}

export interface Settings {
  readonly hub: HubOptions;
  readonly port: number;
  readonly tls: Tls | undefined;
  readonly baseUrl: string | undefined;
  readonly maxBodyBytes: number | undefined;
}

async function tlsOf({ tlsCert, tlsKey, providerRoots }: ServeOptions): Promise<Tls | undefined> {
  if ((tlsCert ?? tlsKey ?? providerRoots) === undefined) return undefined;
  if (tlsCert === undefined || tlsKey === undefined)
    throw new Failure("TLS needs both --tls-cert and --tls-key");
  const ca = providerRoots === undefined ? undefined : await readCertificates(providerRoots);
  const tls = { cert: await readCertificates(tlsCert), key: await readPrivateKey(tlsKey), ca };
  try {
    createSecureContext(tls);
  } catch (error) {
    throw new Failure(`${tlsCert} and ${tlsKey} are not a certificate and its key: ${messageOf(error)}`);
  }
  return tls;
}

async function mlsOf(options: ServeOptions): Promise<HubOptions["mls"]> {
  const limits = blame("--mls-limit", () => limitsOf({ limits: limitsIn(options.mlsLimit) }));
  const roots =
    options.credentialRoots === undefined ? undefined : await readCertificates(options.credentialRoots);
  const x509 = roots === undefined ? undefined : blame("--credential-roots", () => x509Credentials([roots]));
  // Only a user's own provider can submit what that user signs, so the provider stands behind the key.
  const basic = options.basicCredentials ? basicCredentials(() => true) : undefined;
  const fallback = basic ?? x509;
  if (!fallback) return undefined;
  const authenticate: Authenticator = (presented) =>
    (x509 && presented.credential.credential_type === "x509" ? x509 : fallback)(presented);
  return { authenticate, limits };
}

function parseUrl(text: string): string {
  if (URL.canParse(text) && /^https?:$/.test(new URL(text).protocol)) return text;
  throw new InputError(`${JSON.stringify(text)} is not an https:// or http:// URL`);
}

function parsePeer(text: string): [string, string] {
  const [domain, url] = splitPair(text, "DOMAIN=URL");
  return [domainOfServer(domain), parseUrl(url)];
}

function transportOf(options: ServeOptions, domain: string, tls: Tls | undefined): Transport {
  const peers = new Map(blame("--peer", () => options.peer?.map(parsePeer)));
  const originOf = (provider: string): string | undefined =>
    peers.get(provider) ?? (options.discover ? `https://${provider}` : undefined);
  const transport = httpTransport({ domain, originOf, tls });
  // Unless it is a peer, the hub's own provider has no server to notify.
  return {
    notify: (one) =>
      one.provider === domain && !peers.has(domain) ? Promise.resolve() : transport.notify(one),
  };
}

function limitsIn(given: readonly string[] = []): object {
  const pairs = given.map((text) => splitPair(text, "NAME=NUMBER"));
  return Object.fromEntries(pairs.map(([name, value]) => [name, numberOrText(value)]));
}

export async function settingsOf(options: ServeOptions): Promise<Settings> {
  const { serverName, database, baseUrl, maxBody, hubLimit, clientLimit } = options;
  const domain = blame("--server-name", () => domainOfServer(serverName));
  const limits = blame("--hub-limit", () => hubLimits(limitsIn(hubLimit)));
  const clients = { limits: blame("--client-limit", () => limitsOver(CLIENT_LIMITS, limitsIn(clientLimit))) };
  const tls = await tlsOf(options);
  const transport = transportOf(options, domain, tls);
  return {
    hub: {
      serverName,
      database,
      limits,
      clients,
      appservices: await readRegistrations(options.appservice ?? [], serverName),
      policy: { limits: roomLimits() },
      transport,
      mls: await mlsOf(options),
      onError: logFailure,
    },
    port: blame("--port", () => uint16.fromJson(numberOrText(options.port))),
    tls,
    baseUrl: baseUrl === undefined ? undefined : blame("--base-url", () => parseUrl(baseUrl)),
    maxBodyBytes:
      maxBody === undefined ? undefined : blame("--max-body", () => parsePositive(numberOrText(maxBody))),
  };
}
