import { isReservedId, matrixIdOf, userOfId } from "../../bridge/user-ids.js";
import { claimDatabase, domainOfServer } from "../../hub/identity.js";
import { issueToken, revokeTokens } from "../../hub/tokens.js";
import { quoteBytes } from "../../policy/user.js";
import { Store } from "../../store/store.js";
import { plural } from "../../tls/errors.js";
import { blame, Failure } from "../failure.js";
import { print, printJson } from "../output/terminal.js";
import { expectingRefusals } from "./failures.js";
import type { DatabaseOptions } from "./options.js";

export interface TokenOptions extends DatabaseOptions {
  readonly serverName: string;
  readonly device?: string;
  readonly revoke?: boolean;
}

function uriOf(given: string, serverName: string): string {
  if (/^[a-z][a-z\d+.-]*:\S{1,1000}$/i.test(given)) return given;
  if (isReservedId(given, serverName))
    throw new Failure(`${given} is one of the hub's own IDs; give the user's URI`);
  const user = userOfId(given, serverName);
  if (typeof user === "string") return user;
  throw new Failure(
    `${quoteBytes(given)} is neither a Matrix ID, such as @alice:${serverName}, nor a URI, such as mimi://${serverName}/u/alice`,
  );
}

async function run(
  store: Store,
  user: string,
  { serverName, device, revoke, json }: TokenOptions,
): Promise<void> {
  await claimDatabase(store, serverName);
  if (revoke) {
    const revoked = await revokeTokens(store, user, device);
    return json ? printJson({ revoked }) : print([`revoked ${plural(revoked, "token")}`]);
  }
  const { token, deviceId } = await issueToken(store, user, device);
  if (json) printJson({ token, user, user_id: matrixIdOf(user, serverName), device_id: deviceId });
  else print([token]);
}

export function token(given: string, options: TokenOptions): Promise<void> {
  return expectingRefusals(async () => {
    blame("--server-name", () => domainOfServer(options.serverName));
    if (options.device !== undefined && !/^[!-)+-~]{1,255}$/.test(options.device))
      throw new Failure('--device: expected up to 255 visible ASCII characters, none of them "*"');
    const user = uriOf(given, options.serverName);
    const store = await Store.open(options.database);
    await run(store, user, options).finally(() => store.close());
  });
}
