import { randomBytes } from "node:crypto";
import { projectRoom } from "../../bridge/project-room.js";
import { projectVerdict } from "../../bridge/project-verdict.js";
import { serviceUserId } from "../../bridge/user-ids.js";
import { MatrixError } from "../../matrix/errors.js";
import { signingKey } from "../../matrix/keys.js";
import type { Author } from "../../matrix/room/local.js";
import { roomVersion } from "../../matrix/versions.js";
import type { Allowed } from "../../policy/evaluate/authorize.js";
import type { Room } from "../../policy/room/room.js";
import { Failure } from "../failure.js";
import { print } from "./terminal.js";

export interface MatrixOptions {
  readonly roomVersion: string;
  readonly serverName: string;
  readonly federate: boolean;
  readonly encrypted?: boolean;
}

function checked<A>(option: string, work: () => A): A {
  try {
    return work();
  } catch (error) {
    throw error instanceof MatrixError ? new Failure(`${option}: ${error.message}`) : error;
  }
}

/** Checks the options, and makes a key that lasts for this run. */
export function authorFor({ roomVersion: version, serverName }: MatrixOptions): Author {
  checked("--room-version", () => roomVersion(version));
  return checked("--server-name", () => {
    serviceUserId(serverName);
    return { key: signingKey(serverName, "ed25519:1", randomBytes(32)), now: Date.now() };
  });
}

/** One JSON document with an event a line, since a large room's would be too long for one string. */
export function printMatrixRoom(
  policy: Room,
  verdicts: readonly Allowed[],
  author: Author,
  options: MatrixOptions,
): void {
  const { roomVersion: version, federate, encrypted } = options;
  let step = projectRoom(policy, author, { version, federate, encrypted });
  const lines: string[] = [];
  const keep = (): void => step.events.forEach(({ event }) => lines.push(JSON.stringify(event.pdu)));
  keep();
  for (const verdict of verdicts) {
    step = projectVerdict(step.room, verdict, author);
    keep();
  }
  const { serverName, keyId, publicKey } = author.key;
  print([
    "{",
    `  "room_version": ${JSON.stringify(version)},`,
    `  "server_keys": ${JSON.stringify({ [serverName]: { [keyId]: publicKey } })},`,
    '  "events": [',
    ...lines.map((line, at) => `    ${line}${at < lines.length - 1 ? "," : ""}`),
    "  ]",
    "}",
  ]);
}
