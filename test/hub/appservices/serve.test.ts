import { describe, expect, it } from "vitest";
import { stringify } from "yaml";
import { cli, scratch } from "../../support/cli.js";
import { STORES } from "../../support/databases.js";
import { eventually, SERVER, startServe, tokenFor } from "../../support/hub.js";
import { matrixUser } from "../../support/matrix-api.js";
import { down, startService, up } from "./support.js";

const { file } = scratch();

describe.each(STORES)("serve --appservice on %s", (_, newDatabase) => {
  it("brings a service that was down every event, in order, though the hub was killed", async () => {
    const [irc, other, database] = [await startService(), await startService("other"), await newDatabase()];
    const asOnWindows = Buffer.from(
      `\ufeff${stringify(irc.registration).replaceAll("\n", "\r\n")}`,
      "utf16le",
    );
    const args = [
      ...[file("irc.yaml", asOnWindows), file("other.json", other.registration)].flatMap((path) => [
        "--appservice",
        path,
      ]),
      ...["retryMs=10", "maxRetryMs=50", "deliveryMs=1000"].flatMap((limit) => ["--hub-limit", limit]),
    ];
    const { token, user_id } = tokenFor(database, "@alice:a.example");
    let server = await startServe(database, ...args);
    const fetcher = (path, options) => fetch(server.url + path, options);
    const alice = matrixUser(fetcher, user_id, token);
    const room = await alice.create({ preset: "public_chat" });
    irc.handle = down;
    for (const service of [irc, other]) expect(await service.as(fetcher).do(room, "join")).toBe("200");
    const said = Array.from({ length: 20 }, (_, at) => `m${at}`);
    for (const body of said.slice(0, 10)) await alice.say(room, body);
    await eventually(() => server.logs().some(({ destination }) => destination === "irc")).toBe(true);
    await server.stop("SIGKILL");
    expect(JSON.stringify(server.logs())).not.toContain("secret");

    server = await startServe(database, ...args);
    for (const body of said.slice(10)) await alice.say(room, body);
    await eventually(other.said).toEqual(said);
    const [{ url, body }] = irc.requests;
    irc.handle = up;
    await eventually(irc.said).toEqual(said);
    expect([...irc.accepted][0]).toEqual([url.split("/").at(-1), JSON.parse(body)]);
    expect(await server.stop()).toBe(0);
  });
});

describe("a bad registration file", () => {
  const YAML = `id: irc
url: null
as_token: secret-a
hs_token: secret-h
sender_localpart: bot
namespaces:
  users:
    - exclusive: true
      regex: "@_irc_.*"
`;

  it.each([
    [[YAML.replace("true", "yes")], "0.yaml:8:7: namespaces.users[0].exclusive: must be true or false"],
    [[YAML, YAML.replace("irc", "two")], '1.yaml:3:1: as_token: the application service "irc" has the same'],
    ...["*", "!", "|"].map((sign) => [[YAML.replace("secret-h", `${sign}secret-h`)], "0.yaml:4:"]),
  ])("is refused with its place, and without its tokens (%#)", (texts, expected) => {
    const files = texts.flatMap((text, at) => ["--appservice", file(`${at}.yaml`, text)]);
    const { status, stderr } = cli(
      ["serve", "--server-name", SERVER, "--port", "0", "--database", ":memory:", ...files],
      { timeout: 30_000 },
    );
    expect([status, stderr]).toEqual([2, expect.stringContaining(expected)]);
    expect(stderr).not.toContain("secret");
  });
});
