import fc from "fast-check";
import { expect, test } from "vitest";
import { createRoom, roomFromJson, roomToJson } from "../../src/index.js";
import { attempt } from "../../src/mls/errors.js";
import { basicCredentials, GroupView } from "../../src/mls/index.js";
import { outlookOf } from "../../src/mls/room/outlook.js";
import { fuzzSettings } from "../support/fuzz.js";
import { answerOf, forgeAdd, forgeProposal } from "../support/mls-forge.js";
import { accepted, ALICE, BOB, CATHY, DAVE, NOW, ROOM, TestGroup, trusting, utf8 } from "../support/mls.js";

const STRANGERS = ["x", "y", "z"].map((name) => `mimi://b.example/u/${name}`);
const add = ({ keyPackage }) => ({ type: "add", keyPackage: keyPackage.keyPackage });

/** Four members, where one to four must be ordinary users. */
async function tightGroup() {
  const json = roomToJson(createRoom({ uri: ROOM, owner: ALICE }));
  const ordinary = json.components.roles_list.roles.find(({ role_name }) => role_name === "ordinary_user");
  Object.assign(ordinary, { minimum_participants_constraint: 1, maximum_participants_constraint: 4 });
  const group = await TestGroup.create({ room: roomFromJson(json) });
  for (const user of [BOB, CATHY, DAVE]) await group.invite(group.of(ALICE), user);
  return group;
}

/** Requests that are all valid in the group's epoch, many of which do not fit together. */
async function requestsFor(group) {
  const alice = group.of(ALICE);
  const requests = [];
  const request = (device, intents) => requests.push(intents.map((one) => forgeProposal(group, device, one)));
  const edit = (device, change) => request(device, group.edit(device, change));
  for (const user of STRANGERS) {
    const [first, second] = [await group.device(user), await group.device(user)];
    const listing = group.edit(alice, (update) => update.add(user, "ordinary_user"));
    request(alice, [...listing, add(first)]);
    request(alice, listing);
    request(alice, [add(second)]);
  }
  const shared = (await group.device(BOB)).keyPackage.keyPackage.leaf_node.encryption_key;
  for (const device of group.devices) {
    const { user, member } = device;
    for (const type of ["update", "update", "self_remove"])
      requests.push([(await group.prepareProposal(device, { type })).message]);
    request(alice, [{ type: "remove", leaf: member.leaf }]);
    request(device, [add(await group.device(user))]);
    request(device, [forgeAdd(group, await group.device(user), { leaf: { encryption_key: shared } })]);
    request(device, [{ type: "psk", id: utf8(user) }]);
    edit(device, (update) => update.remove(user));
    edit(alice, (update) => update.ban(user));
    edit(alice, (update) => update.setRole(user, "group_admin"));
  }
  edit(alice, (update) => update.remove(BOB).add(STRANGERS[0], "ordinary_user"));
  for (const name of ["Tea", "Coffee"]) edit(alice, (update) => update.metadata({ name }));
  request(alice, [{ type: "group_context_extensions", extensions: group.view.context.extensions }]);
  return requests;
}

const receiveAll = (view, messages) =>
  messages.reduce((outcome, one) => (outcome.ok ? outcome.view.receive(one, { now: NOW }) : outcome), {
    ok: true,
    view,
  });

const census = (room) => [
  room.component("room_metadata"),
  ...[ALICE, BOB, CATHY, DAVE, ...STRANGERS].map((user) => [room.roleOf(user), room.leavesOf(user).length]),
];

test.each([
  ["the usual limits", {}],
  ["few leaves", { limits: { maxLeaves: 5 } }],
  ["few proposals", { room: { limits: { proposals: 4 } } }],
])("with %s, proposals judged as they come fare as they do when judged whole", async (_, limits) => {
  const group = await tightGroup();
  const requests = await requestsFor(group);
  const answers = new Set();
  const steps = fc.array(fc.tuple(fc.noBias(fc.nat(requests.length - 1)), fc.nat(5)), {
    minLength: 10,
    maxLength: 16,
  });
  const property = fc.property(steps, (chosen) => {
    let view = GroupView.restore(group.view.save(), { ...trusting, ...limits });
    for (const [at, fate] of chosen) {
      const next = receiveAll(view, requests[at]);
      if (!next.ok) continue;
      const [outlook, whole] = [attempt(() => outlookOf(next.view.state)), next.view.judgePending()];
      expect(answerOf(outlook)).toBe(answerOf(whole));
      answers.add(answerOf(whole));
      if (!whole.ok) continue;
      const { room, changes } = whole.verdict;
      expect(census(outlook.room)).toEqual(census(room));
      expect(outlook.additions).toBe(changes.filter(({ type }) => type === "participant_added").length);
      expect([0, 1, 2, 3].filter(outlook.removes)).toEqual(
        changes.flatMap(({ type, leaf }) => (type === "client_removed" ? leaf : [])).sort(),
      );
      // A hub may yet refuse the request, or fail to store it.
      if (fate !== 3) view = next.view;
    }
  });
  fc.assert(property, fuzzSettings(60));
  expect(answers.size).toBeGreaterThan(4);
});

test("a request is judged without those for other users, also beside a pending change to the room", async () => {
  let asked = 0;
  const settings = { authenticate: basicCredentials(() => ++asked > 0) };
  const group = await TestGroup.create({ settings });
  const alice = group.of(ALICE);
  let { view } = group;
  const costOf = (intents) => {
    const messages = intents.map((one) => forgeProposal(group, alice, one));
    ({ view } = accepted(receiveAll(view, messages)));
    asked = 0;
    outlookOf(view.state);
    return asked;
  };
  costOf(group.edit(alice, (update) => update.metadata({ name: "Tea" })));
  const costs = new Set();
  for (let at = 0; at < 10; at++) {
    const listing = group.edit(alice, (update) => update.add(`${BOB}${at}`, "ordinary_user"));
    costs.add(costOf([...listing, add(await group.device(`${BOB}${at}`))]));
  }
  expect(costs.size).toBe(1);
});

test("new leaves of different users must support each other's credentials", async () => {
  const authenticate = ({ credential }) => ({ user: credential.identity ?? credential.certificates[0] });
  const group = await TestGroup.create({ settings: { authenticate } });
  const alice = group.of(ALICE);
  const invitation = async (user, leaf) =>
    [
      ...group.edit(alice, (update) => update.add(user, "ordinary_user")),
      forgeAdd(group, await group.device(user), { leaf }),
    ].map((one) => forgeProposal(group, alice, one));
  const { capabilities } = alice.keyPackage.keyPackage.leaf_node;
  const narrow = await invitation(BOB, { capabilities: { ...capabilities, credentials: [1] } });
  const certified = await invitation(CATHY, {
    credential: { credential_type: "x509", certificates: [utf8(CATHY)] },
  });
  for (const [first, second] of [
    [narrow, certified],
    [certified, narrow],
  ]) {
    const { view } = accepted(receiveAll(group.view, first));
    outlookOf(view.state);
    expect(() => outlookOf(accepted(receiveAll(view, second)).view.state)).toThrow(/among the credentials/);
  }
});
