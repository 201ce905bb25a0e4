import { readFileSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { x509Credentials } from "../../src/mls/index.js";
import { toHex } from "../../src/tls/bytes.js";
import { cli, scratch } from "../support/cli.js";
import { flipped, forgeCommit } from "../support/mls-forge.js";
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
});
