import type { AppService } from "../../matrix/client/appservice/registration.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import * as s from "../../matrix/client/shape.js";
import type { JsonObject } from "../../matrix/json.js";
import type { HubContext } from "../context.js";
import type { Calls } from "./calls.js";
import { hasten } from "./outbox.js";
import { isSuccess } from "./request.js";

/** A service's test that the hub can reach it. It shows that the service is back, so what waits for it is sent. */
export async function ping(
  context: HubContext,
  calls: Calls,
  service: AppService,
  body: JsonObject,
): Promise<JsonObject> {
  const passed = s.readBody(s.object({}, { transaction_id: s.text }), body, "body");
  if (service.url === null) throw new MatrixApiError("M_URL_NOT_SET", "The application service has no URL");
  const started = performance.now();
  const reply = await calls.make(service, { method: "POST", path: "/ping", body: JSON.stringify(passed) });
  const duration_ms = Math.round(performance.now() - started);
  if (!isSuccess(reply)) {
    const extra = { status: reply.status, body: reply.text };
    throw new MatrixApiError("M_BAD_STATUS", `The application service answered ${reply.status}`, { extra });
  }
  await hasten(context, service);
  return { duration_ms };
}
