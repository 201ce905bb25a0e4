import { expect, test } from "vitest";
import { proposeExternally, releaseGroupInfo, requestGroupInfo } from "../../src/mls/index.js";
import { answers, EXTERNAL_INIT, forgeCommit, forgeProposal } from "../support/mls-forge.js";
import { ALICE, BOB, NOW, ROOM, TestGroup, threeMembers, utf8 } from "../support/mls.js";

const lists = [
  "versions",
  "cipher_suites",
  "extensions",
  "proposals",
  "credentials",
  "wire_formats",
  "component_ids",
  "safe_aad_types",
  "media_types",
  "content_types",
];
const capabilities = (some = {}) => ({ ...Object.fromEntries(lists.map((name) => [name, []])), ...some });
const times = { minimum_time: 0, default_time: 0, maximum_time: 0 };

function setPolicy(group, { mandatory = {}, forbidden = {}, ...rest }) {
  const policy = {
    mandatory_capabilities: capabilities(mandatory),
    default_capabilities: capabilities(),
    forbidden_capabilities: capabilities(forbidden),
    handshake_formats: [1],
    external_proposal_allowed: true,
    external_commit_allowed: true,
    pending_proposal_policy: { pending_proposal_strategy: "unspecified" },
    LeafNode_update_time: times,
    app_message_policy: { epoch_tolerance: 0, pad_to_size: 0, max_generations_skipahead: 0 },
    max_kp_lifetime: 0,
    max_credential_lifetime: 0,
    resumption_psk_lifetime: 0,
    sender_nonce_keypair_lifetime: times,
    max_keypairs: 0,
    buffer_incoming_message_time: times,
    max_buffered_messages: 0,
    ...rest,
  };
  const [owner] = group.devices;
  return group.commit(
    owner,
    group.edit(owner, (update) => update.updateComponent("mls_operational_policy", policy)),
  );
}

const refused = { code: "operational_policy" };
const expectRefused = async (group, message) =>
  expect([...new Set(await answers(group, await message))]).toEqual([refused.code]);
const add = ({ keyPackage }) => ({ type: "add", keyPackage: keyPackage.keyPackage });

test.each([
  [{ versions: [2] }, { capabilities: { versions: [2] } }],
  [{ cipher_suites: [3] }, { capabilities: { cipher_suites: [3] } }],
  [{ extensions: [2, 0xf000] }, { capabilities: { extensions: [0xf000] } }],
  [{ proposals: [1, 0xf000] }, { capabilities: { proposals: [0xf000] } }],
  [{ credentials: [3] }, { capabilities: { credentials: [3] } }],
  [
    { wire_formats: [1, 6] },
    {
      capabilities: { extensions: [7] },
      extensions: [{ extension_type: 7, extension_data: Uint8Array.of(2, 0, 6) }],
    },
  ],
  [{ component_ids: [0x22, 0x9000] }, { components: [0x9000] }],
  [{ safe_aad_types: [0x20] }, { safeAad: [0x20] }],
  [
    { media_types: [{ type: "text/plain", parameters: [] }] },
    { mediaTypes: [{ type: utf8("text/plain"), parameters: [] }] },
  ],
])("every leaf must advertise the mandatory %j", async (mandatory, advertised) => {
  await expect(setPolicy(await TestGroup.create(), { mandatory })).rejects.toMatchObject(refused);
  const group = await TestGroup.create(advertised);
  await setPolicy(group, { mandatory });
  await expectRefused(group, forgeCommit(group, group.devices[0], [add(await group.device(ALICE))]));
  await expectRefused(group, forgeCommit(group, await group.device(ALICE), [EXTERNAL_INIT]));
  await group.commit(group.devices[0], [], { newcomers: [await group.device(ALICE, advertised)] });
});

test("nobody may use what is forbidden", async () => {
  const { group, alice, bob } = await threeMembers();
  const { message } = await group.prepareMessage(bob, "hello");
  expect(group.view.checkApplicationMessage(message).ok).toBe(true);
  await setPolicy(group, {
    forbidden: {
      proposals: [4, 10],
      extensions: [0xf000],
      cipher_suites: [3],
      content_types: ["application"],
    },
  });
  await expectRefused(group, forgeProposal(group, bob, { proposal_type: "self_remove" }));
  await expectRefused(group, forgeCommit(group, alice, [{ type: "psk", id: utf8("k") }]));
  await expectRefused(
    group,
    forgeCommit(group, alice, [{ type: "reinit", groupId: utf8("next"), cipherSuite: 3, extensions: [] }]),
  );
  const supporting = { capabilities: { extensions: [0xf000] } };
  const using = { ...supporting, extensions: [{ extension_type: 0xf000, extension_data: utf8("") }] };
  await expectRefused(group, forgeCommit(group, alice, [add(await group.device(ALICE, using))]));
  await expect(group.prepareMessage(bob, "hello")).rejects.toMatchObject(refused);
  await group.commit(alice, [], { newcomers: [await group.device(ALICE, supporting)] });
});

test.each([
  { forbidden: { cipher_suites: [1] } },
  { forbidden: { credentials: [1] } },
  { forbidden: { component_ids: [0x23] } },
  { forbidden: { proposals: [8] } },
  { forbidden: { content_types: ["commit"] } },
  { forbidden: { wire_formats: [1] } },
  { handshake_formats: [2] },
])("a policy that the group breaks, or that would freeze it, is refused: %j", async (policy) => {
  await expect(setPolicy(await TestGroup.create(), policy)).rejects.toMatchObject(refused);
});

test("external proposals and external commits can each be switched off", async () => {
  const { group } = await threeMembers();
  const second = await group.device(BOB);
  await setPolicy(group, { external_proposal_allowed: false });
  await expectRefused(group, proposeExternally(group.view, group.hub, { type: "remove", leaf: 1 }));
  await expectRefused(group, proposeExternally(group.view, second.signer, add(second)));
  await group.join(second);

  await setPolicy(group, { external_commit_allowed: false });
  const third = await group.device(BOB);
  await expectRefused(group, forgeCommit(group, third, [EXTERNAL_INIT]));
  const { request } = await requestGroupInfo(third.signer, { roomId: ROOM });
  expect(
    (
      await releaseGroupInfo(group.view, request, {
        roomId: ROOM,
        groupInfo: group.groupInfo,
        hub: group.hub,
        now: NOW,
      })
    ).error,
  ).toMatchObject(refused);
  await group.deliver({ message: proposeExternally(group.view, third.signer, add(third)) });
});
