import { expect, test } from "vitest";
import { GroupInfoOption, GroupView, MlsMessage, RatchetTreeOption, Welcome } from "../../src/mls/index.js";
import { fromHex } from "../../src/tls/bytes.js";
import { decodeOrThrow, optional, struct } from "../../src/tls/index.js";
import { accepted, text, trusting } from "../support/mls.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";

const Bundle = struct("HandshakeBundle", {
  commit: MlsMessage,
  welcome: optional(Welcome),
  info: GroupInfoOption,
  tree: RatchetTreeOption,
});
const now = Date.UTC(2026, 11, 1);

describeOutside("two other hubs' commits", "vectors/peers", () => {
  const { setup, vectors } = readOutsideJson("vectors/peers/joint-ietf127-mls-vectors.json");
  const start = GroupView.load(fromHex(setup.group_info), trusting, fromHex(setup.ratchet_tree));
  const bundle = (hex) => decodeOrThrow(Bundle, fromHex(hex));

  test.each(vectors)("$id gets the answer $answer", (vector) => {
    let view = start;
    const answers = [...vector.earlier, vector.hex].map((hex) => {
      const { commit, welcome, info } = bundle(hex);
      const outcome = view.receive(commit, { now });
      if (!outcome.ok) return { denied: "notAllowed", wrong_epoch: "wrongEpoch" }[outcome.error.code];
      view = outcome.view;
      expect(accepted(view.checkGroupInfo(info)).groupInfo.group_context).toEqual(view.context);
      expect(outcome.added.map((client) => client.keyPackageRef)).toEqual(
        welcome.secrets.map((entry) => entry.new_member),
      );
      return "success";
    });
    expect(answers).toEqual([...vector.earlier.map(() => "success"), vector.answer]);
    expect([...view.room.participants()].map(({ user }) => user)).toEqual(vector.participants_after);
    expect(view.clients().map(({ user }) => text(user))).toEqual(vector.participants_after);
  });

  test("their key packages expire, though not for a replay", () => {
    const { commit } = bundle(vectors.find(({ answer }) => answer === "success").hex);
    const later = { now: Date.UTC(2027, 2, 1) };
    expect(start.receive(commit, later).error).toMatchObject({
      code: "expired",
      message: expect.stringMatching(/from 2026-11-15T.* to 2027-02-07T.*, and it is 2027-03-01T00:00:00Z/),
    });
    expect(start.replay(commit, later).view.epoch).toBe(2n);
  });
});
