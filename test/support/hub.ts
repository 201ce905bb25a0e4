// Hubs and servers that last as long as the test.
import { fork, spawn } from "node:child_process";
import { once } from "node:events";
import { expect, onTestFinished } from "vitest";
import { openHub } from "../../src/hub/index.js";
import { createRoom, propose, roomFromJson, roomToJson } from "../../src/index.js";
import { BIN, cli, projectPath } from "./cli.js";
import { ALICE, ROOM } from "./mls.js";

export const SERVER = "a.example";

export async function testHub(database, options = {}) {
  const hub = await openHub({ serverName: SERVER, database, ...options });
  onTestFinished(() => hub.close());
  return hub;
}

/** A strict room that Alice owns, with `users` as ordinary users. */
export const roomWith = (users = [], options = {}) =>
  createRoom({
    template: "strict",
    uri: ROOM,
    owner: ALICE,
    participants: users.map((user) => ({ user })),
    ...options,
  });

/** Strangers may use a code to become ordinary users, and administrators may issue one. */
export function roomWithCodes(users, { policy = undefined, ...options } = {}) {
  const json = roomToJson(roomWith(users, options));
  const [outsider, ...roles] = json.components.roles_list.roles;
  outsider.role_capabilities.push("canUseJoinCode");
  outsider.authorized_role_changes = [{ from_role_index: 0, target_role_indexes: [2] }];
  for (const role of roles)
    if (role.role_name.endsWith("admin")) role.role_capabilities.push("canCreateJoinCode");
  if (policy) json.components.join_link_policy = { on_request: false, join_link: "", ...policy };
  return roomFromJson(json);
}

/** Applies what `edit` does with the builder. */
export const edit = (hub, uri, sender, change, options = {}) =>
  hub.apply(uri, (room) => change(propose(room, sender)).build(), options);

export function allowed(verdict) {
  expect(verdict.violations).toBeUndefined();
  return verdict;
}

export const usersOf = async (hub, uri = ROOM) =>
  [...(await hub.room(uri)).policy.participants()].map(({ user }) => user);

export const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 10 });

/** Runs `serve` on a free port. `stop` gives its exit status, and `logs` its log lines so far. */
export async function startServe(database, ...args) {
  const options = ["--server-name", SERVER, "--port", "0", "--database", database, ...args];
  const child = spawn(process.execPath, [BIN, "serve", ...options]);
  const exited = once(child, "close");
  let stderr = "";
  child.stderr.on("data", (chunk) => (stderr += chunk));
  const stop = async (signal = "SIGTERM") => (child.kill(signal), (await exited)[0]);
  onTestFinished(async () => void (await stop("SIGKILL")));
  const [line] = await Promise.race([once(child.stdout, "data"), exited]);
  const url = /listening on (\S+)/.exec(String(line))?.[1];
  if (!url) throw new Error(`serve did not start: ${stderr}`);
  const logs = () =>
    stderr
      .split("\n")
      .slice(0, -1)
      .map((text) => JSON.parse(text));
  return { url, stop, logs };
}

/** Has `token`, `user`, `user_id` and `device_id`. */
export const tokenFor = (database, user, ...args) =>
  cli(["token", user, "--server-name", SERVER, "--database", database, "--json", ...args]).json();

/** A hub in another process. A call that the process does not live to answer gives `undefined`. */
export async function hubProcess(database, options = {}) {
  const settings = JSON.stringify({ serverName: SERVER, database, ...options });
  const child = fork(projectPath("test/support/hub-process.js"), [settings], {
    serialization: "advanced",
    execArgv: [],
  });
  const exited = once(child, "exit").then(() => undefined);
  const kill = () => (child.kill("SIGKILL"), exited);
  onTestFinished(kill);
  if (!(await Promise.race([once(child, "message"), exited])))
    throw new Error("the hub's process did not start");
  const waiting = [];
  child.on("message", ({ id, answer, error }) =>
    error ? waiting[id].reject(error) : waiting[id].resolve(answer),
  );
  function call(name, ...args) {
    const answered = new Promise((resolve, reject) => waiting.push({ resolve, reject }));
    child.send({ id: waiting.length - 1, name, args }, () => undefined);
    return Promise.race([answered, exited]);
  }
  return { call, kill };
}
