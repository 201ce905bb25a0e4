import { Hono } from "hono";
import { expect, test } from "vitest";
import { providerRoutes } from "../../src/http/index.js";
import { submitMessageRequest, updateRequest, UpdateRoomResponse } from "../../src/hub/index.js";
import { MlsMessage, requestGroupInfo } from "../../src/mls/index.js";
import { fromHex } from "../../src/tls/bytes.js";
import { Reader } from "../../src/tls/reader.js";
import { from, threeProviders } from "../support/hub-mls.js";
import { testHub, usersOf } from "../support/hub.js";
import { ALICE, ROOM, trusting } from "../support/mls.js";
import { describeOutside, readOutsideJson } from "../support/outside.js";

function mounted(hub, options = {}) {
  const app = new Hono().route(
    "/mimi",
    providerRoutes(hub, { authenticate: (c) => c.req.header("Provider"), ...options }),
  );
  const post = (path, body, Provider = "a.example") =>
    app.request(`/mimi/v1/${path}`, { method: "POST", body, headers: { Provider }, duplex: "half" });
  return { app, post };
}

const bytes = async (response) => new Uint8Array(await response.arrayBuffer());

test("under a prefix, the routes name themselves, read both spellings of a room, and refuse what they cannot read", async () => {
  const { hub, group, alice } = await threeProviders(":memory:");
  const { app, post } = mounted(hub, { maxBodyBytes: 10_000, directory: { notify: "elsewhere" } });
  expect(
    await (await app.request("https://a.example/mimi/.well-known/mimi-protocol-directory")).json(),
  ).toMatchObject({
    update: "https://a.example/mimi/v1/update/{roomId}",
    notify: "elsewhere",
  });
  const commit = updateRequest(await group.prepareCommit(alice));
  for (const spelling of ["a.example/r/clubhouse", encodeURIComponent(ROOM), ROOM])
    expect(
      UpdateRoomResponse.decode(await bytes(await post(`update/${spelling}`, commit))).value.responseCode,
    ).toBe("success");

  const message = submitMessageRequest((await group.prepareMessage(alice, "hi")).message, ALICE);
  const endless = new ReadableStream({ pull: (stream) => stream.enqueue(new Uint8Array(1000)) });
  const statuses = [
    post("update/a.example/r/clubhouse", commit, ""),
    post("update/a.example/r/clubhouse", message),
    post("update/%E0%A4%A", commit),
    post("update/a.example/r/other", commit),
    post("submitMessage/a.example/r/other", message),
    post("submitMessage/a.example/r/clubhouse", endless),
  ];
  expect((await Promise.all(statuses)).map(({ status }) => status)).toEqual([401, 400, 400, 404, 404, 413]);
  const asking = await requestGroupInfo(alice.signer, { roomId: `${ROOM}2` });
  const answer = await asking.open(
    await bytes(await post("groupInfo/a.example/r/clubhouse2", asking.request)),
  );
  expect(answer.error.message).toMatch(/noSuchRoom/);
});

describeOutside("two other hubs' UpdateRequests, as they are", "vectors/peers", () => {
  const { setup, vectors } = readOutsideJson("vectors/peers/joint-ietf127-mls-vectors.json");

  test.each(vectors)("$id gets the answer $answer", async (vector) => {
    const hub = await testHub(":memory:", { mls: trusting, now: () => Date.UTC(2026, 11, 1) });
    await hub.createMlsRoom(
      { groupInfo: fromHex(setup.group_info), tree: fromHex(setup.ratchet_tree) },
      { uri: setup.room },
    );
    const answers = [];
    for (const body of [...vector.earlier, vector.hex].map(fromHex)) {
      const { leaf_index } = MlsMessage.read(new Reader(body)).public_message.content.sender;
      const { provider } = from({ user: setup.participants[leaf_index] });
      const response = await mounted(hub).post(`update/${encodeURIComponent(vector.room)}`, body, provider);
      answers.push(UpdateRoomResponse.decode(await bytes(response)).value);
    }
    expect(answers.map(({ responseCode }) => responseCode)).toEqual([
      ...vector.earlier.map(() => "success"),
      vector.answer,
    ]);
    if (vector.answer === "wrongEpoch") expect(answers.at(-1).currentEpoch).toBe(2n);
    if (vector.answer === "notAllowed") expect(answers.at(-1).errorDescription).toMatch(/roles_list/);
    expect(await usersOf(hub, setup.room)).toEqual(vector.participants_after);
  });
});
