import { describe, expect, it } from "vitest";
import * as namespaces from "../../../src/matrix/client/appservice/namespaces.js";
import { checkDistinct, parseRegistration } from "../../../src/matrix/client/appservice/registration.js";
import { mergeLookup, mergeProtocol } from "../../../src/matrix/client/appservice/third-party.js";
import { toClientEvent } from "../../../src/matrix/client/format.js";
import { checkRequest, checkResponse } from "../../support/openapi.js";
import { ALICE, event, refusal, ROOM } from "./support.js";

const YAML = `id: irc
url: http://localhost:1234/
as_token: secret-a
hs_token: secret-h
sender_localpart: bot
namespaces:
  users:
    - exclusive: true
      regex: "@_irc_.*"
  aliases:
    - { exclusive: false, regex: "#_irc_" }
`;
const read = (yaml) => parseRegistration(yaml, "a.example", "irc.yaml");
const irc = read(YAML);
const logger = read(
  YAML.replace(/id: irc|secret-a|bot/g, "$&2")
    .replace("true", "false")
    .replace("@_irc_", "@"),
);
const services = [irc, logger];
const PUPPET = "@_irc_x:a.example";

describe("a registration", () => {
  it("is read, also with a byte order mark, CRLF and no URL", () => {
    expect(irc).toMatchObject({
      url: "http://localhost:1234",
      sender: "@bot:a.example",
      receiveEphemeral: false,
    });
    expect(read(`\ufeff${YAML.replace(/http.*/, "null").replaceAll("\n", "\r\n")}`)).toMatchObject({
      id: "irc",
      url: null,
    });
  });

  it.each([
    ["true", '"yes"', "irc.yaml:8:18: namespaces.users.0.exclusive must be true or false"],
    ["@_irc_.*", "(?=x)", "irc.yaml:9:14: namespaces.users.0.regex must be an RE2 expression"],
    ["hs_token", "token", "irc.yaml:1:1: hs_token is required"],
    ["url", "uri", "url is required"],
    ["http", "file", "irc.yaml:2:6: url must be"],
    ["bot", "b:c", "irc.yaml:5:19: sender_localpart must be"],
    ["hs_token", "as_token", "irc.yaml:4:1: not valid YAML (duplicate key)"],
    ["secret-a", "*secret-a", /^(?!.*secret)irc.yaml/],
    [YAML, "", "irc.yaml:1:1: the registration must be an object"],
  ])("names the place of a fault (%#)", (from, to, expected) => {
    expect(() => read(YAML.replace(from, to))).toThrow(expected);
  });

  it("must not share an ID or a token", () => {
    expect(() => checkDistinct(services)).not.toThrow();
    expect(() => checkDistinct([irc, { ...logger, asToken: irc.asToken }])).toThrow(
      '"irc" and "irc2" have the same as_token',
    );
  });
});

describe("namespaces", () => {
  it("match from the start, local users only, and without backtracking", () => {
    const covered = [PUPPET, irc.sender, "@_irc_x:b.example", "@x@_irc_:a.example"].map((user) =>
      namespaces.covers(irc, "users", user),
    );
    expect(covered).toEqual([true, true, false, false]);
    expect(
      namespaces.covers(read(YAML.replace("@_irc_.*", "@(a+)+b")), "users", `@${"a".repeat(200)}:a.example`),
    ).toBe(false);
  });

  it.each([
    ["users", PUPPET, undefined, "400 M_EXCLUSIVE"],
    ["users", irc.sender, undefined, "400 M_EXCLUSIVE"],
    ["users", PUPPET, logger, "400 M_EXCLUSIVE"],
    ["users", ALICE, irc, "400 M_EXCLUSIVE"],
    ["users", PUPPET, irc, "accepted"],
    ["aliases", "#_irc_x:a.example", undefined, "accepted"],
  ])("decide who manages %s %s (%#)", (kind, id, actor, expected) => {
    expect(refusal(() => namespaces.checkMayManage(services, kind, id, actor))).toContain(expected);
  });

  it("decide as whom a service acts", () => {
    expect(["secret-a2", "secret-h"].map((token) => namespaces.serviceWithToken(services, token))).toEqual([
      logger,
      undefined,
    ]);
    expect([undefined, PUPPET].map((user) => namespaces.assertedUser(services, irc, user))).toEqual([
      irc.sender,
      PUPPET,
    ]);
    expect(refusal(() => namespaces.assertedUser(services, irc, ALICE))).toContain("403");
    expect(refusal(() => namespaces.assertedUser(services, logger, PUPPET))).toContain("403");
  });

  it.each([
    [{}, {}, false],
    [{}, { state_key: PUPPET }, false],
    [{}, { sender: PUPPET }, true],
    [{}, { type: "m.room.member", state_key: PUPPET }, true],
    [{ joined: [irc.sender] }, {}, true],
    [{ aliases: ["#_irc_x:a.example"] }, {}, true],
  ])("decide interest in %j %j", (room, more, expected) => {
    expect(
      namespaces.isInterested(irc, { roomId: ROOM, aliases: [], joined: [ALICE], ...room }, event({}, more)),
    ).toBe(expected);
  });
});

it("gives services what the specification's schemas describe", () => {
  const send = (events) => () =>
    checkRequest("PUT", "/_matrix/app/v1/transactions/1", { events }, "application-service");
  expect(send([toClientEvent({ id: "$a", pdu: event() }, { now: 1 })])).not.toThrow();
});

it("merges third-party answers", () => {
  const protocol = {
    user_fields: [],
    location_fields: [],
    icon: "",
    field_types: {},
    instances: [{ desc: "d", fields: {}, network_id: "n" }],
  };
  const merged = mergeProtocol(services.map((service) => [service, protocol]));
  expect(merged.instances.map(({ instance_id }) => instance_id)).toEqual(["irc|n", "irc2|n"]);
  checkResponse("GET", "/_matrix/client/v3/thirdparty/protocol/irc", 200, merged);
  const user = { userid: PUPPET, protocol: "irc", fields: {} };
  expect(
    mergeLookup("user", [
      [irc, [user]],
      [logger, []],
    ]),
  ).toEqual([user]);
  expect(refusal(() => mergeLookup("location", [[irc, [user]]]))).toContain("502 M_UNKNOWN");
  expect(refusal(() => mergeLookup("user", []))).toContain("404");
  expect(refusal(() => mergeProtocol([]))).toContain("404");
});
