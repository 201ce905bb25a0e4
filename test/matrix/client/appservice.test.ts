import { describe, expect, it } from "vitest";
import { parse } from "yaml";
import { readServices } from "../../../src/hub/appservices/registrations.js";
import * as namespaces from "../../../src/matrix/client/appservice/namespaces.js";
import {
  mergeProtocol,
  readLookup,
  readProtocol,
} from "../../../src/matrix/client/appservice/third-party.js";
import { checkResponse } from "../../support/openapi.js";
import { ALICE, refusal } from "./support.js";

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
const read = (yaml) => readServices([parse(yaml)], "a.example")[0];
const irc = read(YAML);
const logger = read(
  YAML.replace(/id: irc|secret-a|bot/g, "$&2")
    .replace("true", "false")
    .replace("@_irc_", "@"),
);
const services = [irc, logger];
const PUPPET = "@_irc_x:a.example";

describe("a registration", () => {
  it("is read, also without a URL", () => {
    expect(irc).toMatchObject({
      url: "http://localhost:1234",
      sender: "@bot:a.example",
      receiveEphemeral: false,
    });
    expect(read(YAML.replace(/http.*/, "null"))).toMatchObject({ id: "irc", url: null });
  });

  it.each([
    ["true", '"yes"', "namespaces.users[0].exclusive: must be true or false"],
    ["@_irc_.*", "(?=x)", "namespaces.users[0].regex: must be an RE2 expression"],
    ["hs_token", "token", "hs_token: is required"],
    ["secret-a", "1234", "as_token: must be a string of visible ASCII, in quotes"],
    ["url", "uri", "url: is required"],
    ["http", "file", "url: must be"],
    ["localhost", "me:secret@localhost", "url: must be"],
    ["bot", "b:c", "sender_localpart: must be"],
    ["bot", "Bot", "sender_localpart: must be"],
    ["bot", "_mimi", "sender_localpart: must be"],
    [YAML, "", "a registration must be an object"],
  ])("names the place of a fault (%#)", (from, to, expected) => {
    expect(() => read(YAML.replace(from, to))).toThrow(expected);
  });

  it.each(["id", "as_token", "sender_localpart"])("must not share its %s", (key) => {
    const other = { ...parse(YAML), id: "b", as_token: "b", sender_localpart: "b", [key]: parse(YAML)[key] };
    expect(() => readServices([parse(YAML), other], "a.example")).toThrow(
      `[1].${key}: the application service "irc" has the same`,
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
});

it("merges third-party answers", () => {
  const protocol = {
    user_fields: [],
    location_fields: [],
    icon: "",
    field_types: {},
    instances: [{ desc: "d", fields: {}, network_id: "n" }],
  };
  const merged = mergeProtocol(readProtocol(irc, protocol), [readProtocol(logger, protocol)]);
  expect(merged.instances.map(({ instance_id }) => instance_id)).toEqual(["irc|n", "irc2|n"]);
  checkResponse("GET", "/_matrix/client/v3/thirdparty/protocol/irc", 200, merged);
  const user = { userid: PUPPET, protocol: "irc", fields: {} };
  expect(readLookup("user", irc, [user])).toEqual([user]);
  expect(refusal(() => readLookup("location", irc, [user]))).toContain("502 M_UNKNOWN");
});
