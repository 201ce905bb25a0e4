import type { AppService } from "../matrix/client/appservice/registration.js";
import type { SigningKey } from "../matrix/keys.js";
import type { Authenticator } from "../mls/credentials/authenticator.js";
import type { Signer } from "../mls/member/client.js";
import { type GroupSettings, limitsOf } from "../mls/room/room-group.js";
import { Credential } from "../mls/wire/credential.js";
import type { PolicyOptions } from "../policy/room/registry.js";
import type { User } from "../policy/user.js";
import { Store } from "../store/store.js";
import { sameBytes } from "../tls/bytes.js";
import { atPath, InputError } from "../tls/errors.js";
import { readServices } from "./appservices/registrations.js";
import { HubError } from "./errors.js";
import { claimDatabase, domainOfServer, storedSigners, storedSigningKey } from "./identity.js";
import { type HubLimits, hubLimits, type HubOptions } from "./options.js";
import { domainOf } from "./providers.js";

/** A hub's database, keys and settings, with every default filled in. */
export interface HubContext {
  readonly store: Store;
  readonly serverName: string;
  readonly domain: string;
  readonly key: SigningKey;
  readonly signers: readonly Signer[];
  readonly policy: PolicyOptions;
  readonly groups: GroupSettings;
  readonly limits: HubLimits;
  readonly services: readonly AppService[];
  readonly now: () => number;
  /** Takes a canonical user. */
  readonly providerOf: (user: User) => string | undefined;
  readonly onError: NonNullable<HubOptions["onError"]>;
}

/** The embedder need not vouch for the keys that the hub made for itself. */
function knowing(own: readonly Signer[], authenticate: Authenticator | undefined): Authenticator {
  return (presented) => {
    if (!authenticate) return { refused: "this hub has not been told how to check MLS credentials" };
    const { credential, signatureKey } = presented;
    const isOwn = (signer: Signer): boolean =>
      sameBytes(signer.publicKey, signatureKey) &&
      sameBytes(Credential.encode(signer.credential), Credential.encode(credential));
    return credential.credential_type === "basic" && own.some(isOwn)
      ? { user: credential.identity }
      : authenticate(presented);
  };
}

function warnOfLoss(error: unknown): void {
  if (error instanceof HubError && error.code === "undelivered") process.emitWarning(error);
}

export async function openContext(options: HubOptions): Promise<HubContext> {
  const { serverName, mls, signingKey, policy = {}, providerOf = domainOf, onError = warnOfLoss } = options;
  const domain = atPath(["serverName"], () => domainOfServer(serverName));
  const limits = atPath(["limits"], () => hubLimits(options.limits));
  const services = atPath(["appservices"], () => readServices(options.appservices ?? [], serverName));
  if (mls) atPath(["mls"], () => limitsOf(mls));
  if (signingKey && signingKey.serverName !== serverName)
    throw new InputError(`it is the key of ${signingKey.serverName}, not of ${serverName}`, ["signingKey"]);
  const store = await Store.open(options.database);
  try {
    await claimDatabase(store, serverName);
    const own = mls && !mls.signers ? await storedSigners(store, domain) : [];
    return {
      store,
      serverName,
      domain,
      key: signingKey ?? (await storedSigningKey(store, serverName)),
      signers: mls?.signers ?? own,
      policy,
      groups: { authenticate: knowing(own, mls?.authenticate), room: policy, limits: mls?.limits },
      limits,
      services,
      now: options.now ?? Date.now,
      providerOf: (user) => providerOf(user)?.toLowerCase(),
      onError(error, context) {
        try {
          onError(error, context);
        } catch {
          // A faulty logger must not stop the deliveries.
        }
      },
    };
  } catch (error) {
    await store.close();
    throw error;
  }
}
