import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { proposeExternally, x509Credentials } from "../../src/mls/index.js";
import { toHex } from "../../src/tls/bytes.js";
import { cli, scratch } from "../support/cli.js";
import { EXTERNAL_INIT, flipped, forgeCommit, forgeProposal } from "../support/mls-forge.js";
import { certify, x509Signer } from "../support/mls-x509.js";
import { ALICE, BOB, CATHY, DAVE, NOW, TestGroup, threeMembers } from "../support/mls.js";

const { file, folder } = scratch();
const at = ["--at", new Date(NOW).toISOString()];
const validate = (...args) => cli(["validate", ...at, ...args, "--json"]);
const reasons = (run) => [run.status, ...run.json().violations.map(({ reason, code }) => code ?? reason)];

let group;
const files = {};
beforeAll(async () => {
  const { alice, bob, ...rest } = await threeMembers();
  group = rest.group;
  files.whole = file("whole.bin", await alice.member.groupInfo({ withTree: true }));
  files.info = file("info.hex", `${toHex(group.groupInfo)}\n`);
  files.tree = file("tree.bin", group.view.tree());
  files.denied = file("denied.bin", await forgeCommit(group, bob, [{ type: "remove", leaf: 2 }]));
  const send = async (name, sent) => {
    files[name] = file(`${name}.bin`, sent.message);
    await group.deliver(sent);
  };
  const [leave, removal] = group.edit(bob, (update) => update.remove(BOB));
  await send("leave", await group.prepareProposal(bob, leave));
  await send("removal", await group.prepareProposal(bob, removal));
  await send(
    "commit",
    await group.prepareCommit(
      alice,
      group.edit(alice, (update) => update.add(DAVE, 2)),
      { newcomers: [await group.device(DAVE)] },
    ),
  );
});

test("validate follows messages in order, and writes the next room", () => {
  const run = validate(
    files.info,
    files.leave,
    files.removal,
    files.commit,
    "--tree",
    files.tree,
    "--out",
    `${folder}/next.json`,
  );
  expect([run.status, run.json().dictionary]).toEqual([0, toHex(group.view.room.dictionary())]);
  expect(JSON.parse(readFileSync(`${folder}/next.json`, "utf8")).clients.map(({ user }) => user)).toEqual([
    ALICE,
    DAVE,
    CATHY,
  ]);
});

test("validate gives the first denial, and judges last proposals together", () => {
  expect(reasons(validate(files.whole, files.denied, files.leave))).toEqual([1, "missing_capability"]);
  expect(reasons(validate(files.whole, files.leave))).toEqual([1, "clients_remain"]);
  expect(cli(["validate", files.whole, files.leave, files.removal, ...at])).toMatchObject({
    status: 0,
    stdout: expect.stringContaining("taken at its word"),
  });
});

test("what MLS refuses is invalid_message", () => {
  const cut = validate(files.whole, file("cut.bin", readFileSync(files.leave).subarray(0, 60)));
  expect(cut.json()).toMatchObject({
    allowed: false,
    violations: [{ reason: "invalid_message", code: "malformed" }],
  });
  expect(reasons(validate(files.whole, files.commit))).toEqual([1, "unknown_proposal"]);
  expect(
    reasons(validate(files.whole, files.leave, files.removal, files.commit, "--at", "2030-01-01")),
  ).toEqual([1, "expired"]);
});

test("a start that cannot be used is status 2, with the file and the cause", () => {
  const whole = readFileSync(files.whole);
  const cases = [
    [[files.info, files.leave], /info.hex: .*no tree/],
    [[file("forged.bin", flipped(whole, whole.length - 1)), files.leave], /forged.bin: .*signature/],
    [[files.info, files.leave, "--tree", files.leave], /leave.bin: the ratchet tree does not decode/],
    [[files.whole, files.leave, "--at", "2027-02-30"], /--at: /],
  ];
  for (const [args, message] of cases)
    expect(validate(...args)).toMatchObject({
      status: 2,
      stdout: "",
      stderr: expect.stringMatching(message),
    });
});

test("validate takes roots and a join code's role", async () => {
  const root = certify({ CN: "root" }, { ca: true });
  const certified = await TestGroup.create({
    room: { template: "strict" },
    settings: { authenticate: x509Credentials([root.pem]) },
    signerFor: (user) => x509Signer(root, user),
  });
  const join = await certified.prepareJoin(await certified.device(BOB), { joinCodeRole: 2 });
  const args = [
    file("x509.bin", await certified.devices[0].member.groupInfo({ withTree: true })),
    file("join.bin", join.message),
  ];
  expect(validate(...args).stderr).toMatch("needs --roots");
  args.push("--roots", file("roots.pem", root.pem));
  expect(reasons(validate(...args))).toEqual([1, "join_not_allowed"]);
  expect(validate(...args, "--join-code-role", "2").status).toBe(0);
});

test("decode shows a GroupInfo's dictionary and a commit's proposals", () => {
  const info = cli(["decode", "MLSMessage", files.info]).json();
  expect(info.components.participant_list.participants.map(({ user }) => user)).toEqual([ALICE, BOB, CATHY]);
  expect(info.group_info.group_context.epoch).toBe(2);
  expect(cli(["decode", "MLSMessage", files.commit]).json().proposals).toMatchObject([
    { reference: expect.any(String) },
    { reference: expect.any(String) },
    {
      type: "app_data_update",
      component: "participant_list",
      update: { addedParticipants: [{ user: DAVE, role_index: 2 }] },
    },
    { type: "add", user: DAVE },
  ]);
  expect(cli(["decode", "MLSMessage", files.tree]).status).toBe(1);
  const bare = file("unwrapped.bin", readFileSync(files.whole).subarray(4));
  expect(cli(["decode", "GroupInfo", bare]).json().components).toEqual(info.components);
  expect(cli(["decode", "MLSMessage", bare])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining("does decode as GroupInfo"),
  });
});

test("validate takes a GroupInfo bare or wrapped, with its tree or without, as bytes or hex", () => {
  const hex = (name, bytes) => file(name, toHex(bytes).toUpperCase().replace(/.{60}/g, "$&\r\n"));
  const [whole, info] = [readFileSync(files.whole), Buffer.from(readFileSync(files.info, "utf8"), "hex")];
  const messages = [hex("leave.hex", readFileSync(files.leave)), files.removal, files.commit];
  const starts = [
    [file("bare.bin", whole.subarray(4))],
    [hex("bare.hex", info.subarray(4)), "--tree", hex("tree.hex", readFileSync(files.tree))],
    [hex("whole.hex", whole), "--tree", files.tree],
  ];
  for (const [start, ...tree] of starts)
    expect(validate(start, ...messages, ...tree).json().dictionary).toBe(toHex(group.view.room.dictionary()));
});

test("validate follows external senders, SelfRemoves and external commits, and refuses their abuse", async () => {
  const { group: other, alice, bob, cathy } = await threeMembers();
  const start = file("start.bin", await alice.member.groupInfo({ withTree: true }));
  const run = (...messages) => validate(start, ...messages.map((bytes, at) => file(`${at}.bin`, bytes)));
  const second = await other.device(CATHY);
  const kick = { type: "remove", leaf: 1 };
  const refusals = [
    ["missing_capability", proposeExternally(other.view, other.hub, kick)],
    [
      "bad_signature",
      forgeProposal(other, { signer: cathy.signer }, kick, {
        sender: { sender_type: "external", sender_index: 0 },
      }),
    ],
    ["user_changed", await forgeCommit(other, second, [EXTERNAL_INIT, kick])],
    [
      "dictionary_changed",
      await forgeCommit(other, alice, [{ type: "group_context_extensions", extensions: [] }]),
    ],
    ["unsupported", (await other.prepareMessage(bob, "hello")).message],
    ["malformed", new Uint8Array()],
  ];
  for (const [reason, message] of refusals) expect(reasons(run(message))).toEqual([1, reason]);

  const leaving = await other.prepareProposal(bob, { type: "self_remove" });
  await other.deliver(leaving);
  const join = await other.prepareJoin(second);
  expect(run(leaving.message, join.message).json().changes).toMatchObject([
    { type: "client_removed", user: BOB },
    { type: "client_added", user: CATHY, leaf: 1 },
  ]);
  expect(reasons(run(leaving.message, join.message, join.message))).toEqual([1, "wrong_epoch"]);
});

test("decode --explain goes inside a PublicMessage, its updates and known extensions", () => {
  const explained = (path) => {
    const { ranges } = cli(["decode", "MLSMessage", path, "--explain", "--json"]).json();
    const bytes = readFileSync(path);
    expect(ranges.map(({ hex }) => hex).join("")).toBe(toHex(bytes));
    expect(
      ranges.filter(({ offset, length, hex }) => toHex(bytes.subarray(offset, offset + length)) !== hex),
    ).toEqual([]);
    return Object.fromEntries(ranges.map(({ path, meaning }) => [path, meaning]));
  };
  expect(explained(files.commit)).toMatchObject({
    "public_message.content.sender.leaf_index": "0",
    "public_message.content.commit.proposals[2].proposal.app_data_update.component_id":
      "34 (participant_list)",
    "participant_list.addedParticipants[0].user": `"${DAVE}"`,
    "public_message.confirmation_tag": expect.any(String),
    "public_message.membership_tag": expect.any(String),
  });
  expect(explained(files.whole)).toMatchObject({
    "app_data_dictionary.participant_list.participants[1].user": `"${BOB}"`,
    "external_senders[0].credential.identity": '"mimi://a.example"',
    "ratchet_tree[2].leaf_node.credential.identity": `"${BOB}"`,
  });
  const cut = cli([
    "decode",
    "MLSMessage",
    file("short.bin", readFileSync(files.commit).subarray(0, 60)),
    "--explain",
  ]);
  expect(cut).toMatchObject({ status: 1, stdout: expect.stringContaining("content.sender.leaf_index") });
});
