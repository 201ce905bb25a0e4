// The embedder's way to other servers and their keys.
import { setMaxListeners } from "node:events";
import { MatrixApiError } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import type { FederationRequest } from "../../matrix/federation/requests.js";
import { asObject, asString, pick } from "../../matrix/json.js";
import { type VerifyKey, verifyKey } from "../../matrix/keys.js";
import type { KeySource } from "../../matrix/room/verify.js";
import type { HubContext } from "../context.js";
import type { FederationLimits, FederationOptions } from "./options.js";

const BAD_GATEWAY = 502;
/** The refusals that mean something to the user who asked. */
const PASSED_ON = ["M_FORBIDDEN", "M_NOT_FOUND", "M_INCOMPATIBLE_ROOM_VERSION"] as const;

export function badGateway(server: string, problem: string, cause?: unknown): MatrixApiError {
  return new MatrixApiError("M_UNKNOWN", `${server} ${problem}`, { status: BAD_GATEWAY, cause });
}

/** Another server's considered "no", which asking again will not change. */
export class Refused extends MatrixApiError {}

/** A "no" to what the request holds, rather than to who sent it or where. */
export class Indigestible extends Refused {}

function errorOf(server: string, status: number, answer: unknown): MatrixApiError {
  const body = asObject(s.anyObject.is(answer) ? answer : undefined);
  const message = `answered ${status}: ${asString(body.error)?.slice(0, 2000) ?? "no reason given"}`;
  // A 401 is about the transport's own credentials, which may be mended.
  if (status < 400 || status >= 500 || [401, 408, 429].includes(status))
    return Object.assign(badGateway(server, message), { retryAfterMs: body.retry_after_ms });
  const errcode = PASSED_ON.find((known) => known === body.errcode);
  const options = errcode ? { extra: pick(body, ["room_version"]) } : { status: BAD_GATEWAY };
  const Refusal = [400, 413].includes(status) ? Indigestible : Refused;
  return new Refusal(errcode ?? "M_UNKNOWN", `${server} ${message}`, options);
}

export class Peers {
  private readonly closing = new AbortController();
  private readonly ownKey: VerifyKey;

  constructor(
    private readonly context: HubContext,
    private readonly options: FederationOptions,
    private readonly limits: FederationLimits,
  ) {
    this.ownKey = verifyKey(context.key.keyId, context.key.publicKey);
    setMaxListeners(0, this.closing.signal);
  }

  /** Asks once, and reads the answer in `shape`. It ends with `signal` even if the transport ignores that. */
  async call<A>(
    destination: string,
    request: FederationRequest,
    shape: s.Shape<A>,
    signal: AbortSignal,
  ): Promise<A> {
    signal.throwIfAborted();
    const { status, body } = await new Promise<{ status: number; body: unknown }>((resolve, reject) => {
      const fail = (cause: unknown): void => reject(badGateway(destination, "did not answer", cause));
      signal.addEventListener("abort", fail);
      void (async () => this.options.transport({ destination, request, signal }))()
        .then(resolve, fail)
        .finally(() => signal.removeEventListener("abort", fail));
    });
    if (status !== 200) throw errorOf(destination, status, body);
    return s.readOr(shape, body, ({ path, problem }) =>
      badGateway(
        destination,
        `gave a bad answer to ${request.endpoint}: ${["body", ...path].join(".")} ${problem}`,
      ),
    );
  }

  /** Runs calls on which a user waits, within `callMs`. */
  async timed<A>(work: (signal: AbortSignal) => Promise<A>): Promise<A> {
    const controller = new AbortController();
    const stop = (): void => controller.abort();
    const timer = setTimeout(stop, this.limits.callMs);
    this.closing.signal.addEventListener("abort", stop);
    try {
      this.closing.signal.throwIfAborted();
      return await work(controller.signal);
    } finally {
      clearTimeout(timer);
      this.closing.signal.removeEventListener("abort", stop);
    }
  }

  /** Asks until an answer or a refusal comes, at most `callAttempts` times. */
  async ask<A>(destination: string, request: FederationRequest, shape: s.Shape<A>): Promise<A> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await this.timed((signal) => this.call(destination, request, shape, signal));
      } catch (error) {
        if (error instanceof Refused || attempt >= this.limits.callAttempts) throw error;
      }
    }
  }

  /**
   * Keys for one exchange with `origin`, each server's fetched once. If the origin's cannot be had the exchange
   * fails, and is repeated later. A third server's only cost its own events.
   */
  keysFor(origin: string): KeySource {
    const { serverName, onError, now } = this.context;
    const fetched = new Map<string, Promise<readonly VerifyKey[]>>();
    const fetch = async (server: string): Promise<readonly VerifyKey[]> => {
      const own = server === serverName ? [this.ownKey] : [];
      try {
        return [...own, ...(await this.options.keys(server))];
      } catch (error) {
        if (server === origin) throw badGateway(server, "has keys that cannot be fetched now", error);
        if (server !== serverName) onError(error, { task: "fetching keys", server });
        return own;
      }
    };
    return {
      now: now(),
      keys(server) {
        const keys = fetched.get(server) ?? fetch(server);
        fetched.set(server, keys);
        return keys;
      },
    };
  }

  close(): void {
    this.closing.abort();
  }
}
