import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync, statSync } from "node:fs";
import { request } from "node:http";
import { describe, expect, test } from "vitest";
import { BIN, cli, scratch } from "../support/cli.js";
import { newSqlite, STORES } from "../support/databases.js";
import { eventually, SERVER, startServe, tokenFor } from "../support/hub.js";
import { ALICE, ROOM } from "../support/mls.js";

const { folder, file } = scratch();
const bearer = ({ token }) => ({ Authorization: `Bearer ${token}` });

describe.each(STORES)("serve on %s", (_, newDatabase) => {
  test("it takes tokens that are issued and revoked while it runs, and its log can be read", async () => {
    const database = await newDatabase();
    const { url, stop, logs } = await startServe(database);
    expect(url).toMatch(/^http:\/\/127\.0\.0\.1:[1-9]/);
    expect((await fetch(`${url}/health`)).status).toBe(200);
    for (const path of [
      "rooms",
      "update/a.example/r/x",
      "submitMessage/a.example/r/x",
      "groupInfo/a.example/r/x",
    ])
      expect(
        (await fetch(`${url}/v1/${path}`, { method: "POST", headers: { From: "mimi@a.example" } })).status,
      ).toBe(401);
    expect((await fetch(`${url}/metrics`)).status).toBe(401);

    const issued = tokenFor(database, "@alice:a.example", "--device", "PHONE");
    expect(issued).toMatchObject({
      user: "matrix:u/alice:a.example",
      user_id: "@alice:a.example",
      device_id: "PHONE",
    });
    const headers = bearer(issued);
    const created = await fetch(`${url}/v1/rooms`, {
      method: "POST",
      headers,
      body: JSON.stringify({ uri: ROOM }),
    });
    expect(created.status).toBe(201);
    const metrics = await (await fetch(`${url}/metrics`, { headers })).text();
    expect(metrics).toContain("mimi_policy_writes_total 1\n");
    expect(metrics).toContain('mimi_policy_request_seconds_count{route="/v1/rooms",status="201"} 1\n');

    const { matrix_room_id } = await created.json();
    expect(cli(["log", matrix_room_id, "--database", database]).stdout).toMatch(
      /^1 .* created by matrix:u\/alice/,
    );
    expect(cli(["log", "--verify", "--database", database])).toMatchObject({
      status: 0,
      stdout: `verified ${ROOM}: 1 revision\n`,
    });
    expect(tokenFor(database, "@alice:a.example", "--revoke")).toEqual({ revoked: 1 });
    expect((await fetch(`${url}/metrics`, { headers })).status).toBe(401);

    expect(await stop()).toBe(0);
    expect(logs()).toContainEqual(
      expect.objectContaining({ message: "request", path: "/v1/rooms", status: 201 }),
    );
    expect(logs().at(-1).message).toBe("stopped");
    expect(JSON.stringify(logs())).not.toMatch(/mpt_|hub:/);
  });
});

test("a request that is under way at SIGTERM is answered", async () => {
  const database = await newSqlite();
  const issued = tokenFor(database, ALICE);
  const { url, stop, logs } = await startServe(database);
  const sending = request(`${url}/v1/rooms`, {
    method: "POST",
    headers: { ...bearer(issued), Expect: "100-continue" },
  });
  await once(sending, "continue");
  const stopped = stop();
  await eventually(() => logs().at(-1).message).toBe("stopping");
  const [response] = await once(sending.end(JSON.stringify({ uri: ROOM })), "response");
  expect([response.resume().statusCode, await stopped]).toEqual([201, 0]);
  expect(cli(["log", "--json", "--database", database]).json().rooms).toMatchObject([{ uri: ROOM }]);
  expect(readFileSync(database).includes(issued.token)).toBe(false);
});

test("the default database is a file in the working folder that only its owner can read", () => {
  const { stdout } = spawnSync(process.execPath, [BIN, "token", ALICE, "--server-name", SERVER], {
    cwd: folder,
  });
  expect(String(stdout)).toMatch(/^mpt_[\w-]{43}\n$/);
  expect(statSync(`${folder}/mimi-policy.db`).mode & 0o777).toBe(0o600);
});

test.each([
  [["serve", "--server-name", "a b"], /--server-name: "a b" is not a server name/],
  [["serve", "--server-name", SERVER, "--port", "http"], /--port: /],
  [["serve", "--server-name", SERVER, "--hub-limit", "cachedRoom=1"], /--hub-limit: .*cachedRooms/],
  [["serve", "--server-name", SERVER, "--mls-limit", "maxLeave=1"], /--mls-limit: .*maxLeaves/],
  [["serve", "--server-name", SERVER, "--provider-roots", "ca.pem"], /needs both --tls-cert and --tls-key/],
  [["serve", "--server-name", SERVER, "--database", folder], /it is a folder/],
  [["token", "alice", "--server-name", SERVER], /neither a Matrix ID/],
  [["token", "@_mimi:a.example", "--server-name", SERVER], /the hub's own IDs/],
  [["log", "--database", `${folder}/absent.db`], /no such file/],
  [
    ["log", "--database", file("text.db", "no database, but long enough to have a header ".repeat(9))],
    /not a database/,
  ],
])("%j is refused", (args, message) => {
  expect(cli(args, { cwd: folder, timeout: 60_000 })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});
