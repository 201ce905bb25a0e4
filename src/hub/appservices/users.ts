// A service's users: acting as one, and registering one.
import { isAccountId } from "../../bridge/user-ids.js";
import { assertedUser, checkMayManage } from "../../matrix/client/appservice/namespaces.js";
import type { AppService } from "../../matrix/client/appservice/registration.js";
import { MatrixApiError } from "../../matrix/client/errors.js";
import { parseTimestamp, type Query } from "../../matrix/client/requests/query.js";
import * as s from "../../matrix/client/shape.js";
import type { JsonObject } from "../../matrix/json.js";
import type { Clients } from "../client/clients.js";
import type { Caller } from "../client/session.js";
import { devicesOf } from "../client/user/devices.js";
import { digestOf } from "../secrets.js";

export const LOGIN_TYPE = "m.login.application_service";

export const noLogin = (): MatrixApiError =>
  new MatrixApiError(
    "M_APPSERVICE_LOGIN_UNSUPPORTED",
    "This server has no login: register with inhibit_login, and act with user_id",
  );

export async function callerFor(
  clients: Clients,
  services: readonly AppService[],
  service: AppService,
  query: Query,
): Promise<Caller> {
  const userId = assertedUser(services, service, query.user_id);
  const { device_id: device } = query;
  if (device && !(await devicesOf(clients, clients.store.db, userId)).includes(device))
    throw new MatrixApiError("M_UNKNOWN_DEVICE", `${userId} has no such device`);
  const isRateLimited = service.rateLimited && userId !== service.sender;
  return {
    userId,
    // Transaction IDs are scoped by device, so a request without one has a stand-in.
    deviceId: device || digestOf("appservice", service.id),
    service: { id: service.id, timestamp: parseTimestamp(query), isRateLimited, isDeviceless: !device },
  };
}

/** Makes a user known, with an empty profile. */
export async function register(
  { store, hub }: Clients,
  services: readonly AppService[],
  service: AppService,
  body: JsonObject,
): Promise<JsonObject> {
  const shape = s.object({ type: s.oneOf(LOGIN_TYPE), username: s.text }, { inhibit_login: s.flag });
  const { username, inhibit_login } = s.readBody(shape, body, "body");
  const user_id = `@${username}:${hub.serverName}`;
  if (!isAccountId(user_id, hub.serverName))
    throw new MatrixApiError(
      "M_INVALID_USERNAME",
      "A username has only a-z, 0-9 and ._=-/+, and is not reserved",
    );
  checkMayManage(services, "users", user_id, service);
  if (!inhibit_login) throw noLogin();
  const created = await store.write(({ db }) =>
    db
      .insertInto("profiles")
      .values({ user_id, profile: "{}" })
      .onConflict((conflict) => conflict.doNothing())
      .returning("user_id")
      .execute(),
  );
  if (created.length === 0) throw new MatrixApiError("M_USER_IN_USE", `${user_id} is registered already`);
  return { user_id };
}
