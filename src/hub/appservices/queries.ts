// Asks services about a user or an alias that the hub does not know. A service creates it before it answers.
import { setTimeout as sleep } from "node:timers/promises";
import { covers, reserves } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import type { Calls } from "./calls.js";
import { isSuccess } from "./request.js";

type Kind = "users" | "aliases";

const TRIES = 3;
const PAUSE_MS = 200;

const isUnanswered = (error: unknown): boolean =>
  error instanceof MatrixApiError && error.errcode.startsWith("M_CONNECTION_");

export class Queries {
  private readonly pending = new Map<string, Promise<boolean>>();

  constructor(
    private readonly services: readonly AppService[],
    private readonly calls: Calls,
  ) {}

  /** Whether some service says that the ID exists. Those who want one ID at the same time share a query. */
  exists(kind: Kind, id: string): Promise<boolean> {
    const answer = this.pending.get(id) ?? this.askAll(kind, id).finally(() => this.pending.delete(id));
    this.pending.set(id, answer);
    return answer;
  }

  private async askAll(kind: Kind, id: string): Promise<boolean> {
    if (this.services.some(({ sender }) => sender === id)) return true;
    const owner = this.services.find((service) => reserves(service, kind, id));
    if (owner) return owner.url !== null && this.insist(owner, kind, id);
    // The ID may be anybody's, so a service that is down counts as a "no", and the first "yes" waits for no other.
    const asked = this.services.filter((service) => service.url !== null && covers(service, kind, id));
    const answers = asked.map(async (service) => {
      if (!(await this.ask(service, kind, id))) throw new Error("not found");
      return true;
    });
    return Promise.any(answers).catch(() => false);
  }

  private async insist(service: AppService, kind: Kind, id: string): Promise<boolean> {
    for (let tries = 1; tries <= TRIES; tries++) {
      if (tries > 1) await sleep(PAUSE_MS);
      try {
        return await this.ask(service, kind, id);
      } catch (error) {
        if (!isUnanswered(error)) throw error;
      }
    }
    throw new MatrixApiError("M_UNKNOWN", `The application service for ${id} does not answer`, {
      status: 408,
    });
  }

  private async ask(service: AppService, kind: Kind, id: string): Promise<boolean> {
    const path = `/${kind === "users" ? "users" : "rooms"}/${encodeURIComponent(id)}`;
    const reply = await this.calls.make(service, { method: "GET", path });
    if (!isSuccess(reply) && reply.status !== 404)
      this.calls.report(service, new Error(`it answered ${reply.status} to a query`));
    return isSuccess(reply);
  }
}
