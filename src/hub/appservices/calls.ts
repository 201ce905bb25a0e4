import type { AppService } from "../../matrix/client/appservice/registration.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import type { HubContext } from "../context.js";
import { type Reply, request, type Request } from "./request.js";

/** Requests to services for which a client is waiting. Each service has its own share of them. */
export class Calls {
  private readonly open = new Map<AppService, Set<AbortController>>();
  private isClosed = false;

  constructor(private readonly context: HubContext) {}

  /** Throws `M_CONNECTION_FAILED`, `M_CONNECTION_TIMEOUT` or `M_LIMIT_EXCEEDED` if there is no reply. */
  async make(service: AppService, asked: Request): Promise<Reply> {
    const { serviceCalls, serviceCallMs, serviceResponseBytes: responseBytes } = this.context.limits;
    const name = `The application service ${JSON.stringify(service.id)}`;
    const open = this.open.get(service) ?? new Set();
    if (open.size >= serviceCalls)
      throw new MatrixApiError("M_LIMIT_EXCEEDED", `${name} has ${serviceCalls} requests to answer already`);
    const controller = new AbortController();
    const { signal } = controller;
    const timer = setTimeout(() => controller.abort(), serviceCallMs);
    this.open.set(service, open.add(controller));
    if (this.isClosed) controller.abort();
    try {
      return await request(service, asked, { signal, responseBytes });
    } catch (cause) {
      if (this.isClosed) throw new MatrixApiError("M_UNKNOWN", "The server is stopping", { status: 503 });
      // The cause may name the service's address, which is for the log and not for a client.
      const error = signal.aborted
        ? new MatrixApiError("M_CONNECTION_TIMEOUT", `${name} did not answer in ${serviceCallMs} ms`)
        : new MatrixApiError("M_CONNECTION_FAILED", `${name} gave no answer that can be used`);
      this.report(service, signal.aborted ? error : cause);
      throw error;
    } finally {
      clearTimeout(timer);
      open.delete(controller);
    }
  }

  report(service: AppService, error: unknown): void {
    this.context.onError(error, { task: "asking an application service", service: service.id });
  }

  close(): void {
    this.isClosed = true;
    for (const open of this.open.values()) for (const controller of open) controller.abort();
  }
}
