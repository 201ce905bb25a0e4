import type { Context } from "hono";
import type { HubLimits } from "../hub/options.js";
import { HttpError } from "./errors.js";
import { RateLimit } from "./rate-limit.js";
import { bodyOf, type BodyOptions } from "./request.js";

const tooMany = (problem: string, waitMs: number): HttpError =>
  new HttpError(429, "too_many_requests", problem, { "Retry-After": String(Math.ceil(waitMs / 1000)) });

/** Bounds what one caller asks of a set of routes: how often, and how many bytes of bodies at once. */
export class Gate {
  private readonly rate: RateLimit;
  private readonly held = new Map<string, number>();

  constructor(
    private readonly limits: Pick<HubLimits, "requestsPerMinute" | "callerBytes">,
    private readonly options: BodyOptions,
  ) {
    const { requestsPerMinute: most } = limits;
    this.rate = new RateLimit(most, (waitMs) => tooMany(`more than ${most} requests in a minute`, waitMs));
  }

  /** Reads an authenticated caller's body, which counts against it until it has been answered. */
  async pass(
    c: Context,
    caller: string,
    answer: (body: Uint8Array) => Response | Promise<Response>,
  ): Promise<Response> {
    this.rate.take(caller, performance.now());
    const { callerBytes } = this.limits;
    let own = 0;
    const count = (bytes: number): void => {
      own += bytes;
      const total = this.hold(caller, bytes);
      if (total <= callerBytes || total === own) return;
      c.header("Connection", "close");
      throw tooMany(`your unanswered requests have more than ${callerBytes} bytes together`, 1000);
    };
    try {
      return await answer(await bodyOf(c, this.options, count));
    } finally {
      this.hold(caller, -own);
    }
  }

  private hold(caller: string, bytes: number): number {
    const total = (this.held.get(caller) ?? 0) + bytes;
    if (total > 0) this.held.set(caller, total);
    else this.held.delete(caller);
    return total;
  }
}
