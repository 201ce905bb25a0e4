import { describe, expect, it } from "vitest";
import { STORES } from "../../support/databases.js";
import { bodies, homeserver, relatesTo, text } from "../../support/matrix-api.js";

const bundleOf = async (user, room, id) =>
  (await user.get(`/rooms/${room}/event/${id}`)).unsigned["m.relations"];

/** The bodies in each page of a listing. */
async function pages(user, path) {
  const all = [];
  for (let from = ""; from !== undefined;) {
    const { chunk, next_batch } = await user.get(`${path}&from=${from}`);
    all.push(bodies(chunk));
    from = next_batch;
  }
  return all;
}

describe.each(STORES)("relations on %s", (_, newDatabase) => {
  it("counts the replies that each reader is shown, and bundles only the latest edits and references", async () => {
    const { alice, bob, carol, roomWith, withhold } = await homeserver(await newDatabase(), {
      clients: { limits: { bundledRelations: 2 } },
    });
    const room = await roomWith([bob, carol]);
    const root = await alice.say(room, "root");
    const reply = (user, body) => user.say(room, body, relatesTo("m.thread", root));
    const references = [];
    for (const n of [1, 2, 3]) {
      await reply(alice, `a${n}`);
      await alice.say(room, "*", { ...relatesTo("m.replace", root), "m.new_content": text(`v${n}`) });
      references.push({ event_id: await bob.say(room, "see", relatesTo("m.reference", root)) });
    }
    await reply(bob, "b1");
    await carol.ok("PUT", `/user/${carol.id}/account_data/m.ignored_user_list`, {
      ignored_users: { [bob.id]: {} },
    });
    await withhold(room, "canReceiveMessage");
    await reply(bob, "b2");
    await reply(alice, "a4");

    const thread = (count, body, current_user_participated) => ({
      "m.thread": { count, latest_event: { content: { body } }, current_user_participated },
    });
    expect(await bundleOf(alice, room, root)).toMatchObject({
      ...thread(6, "a4", true),
      "m.replace": { content: { "m.new_content": { body: "v3" } } },
      "m.reference": { chunk: references.slice(1) },
    });
    expect(await bundleOf(bob, room, root)).toMatchObject(thread(5, "b2", true));
    expect(await bundleOf(carol, room, root)).toMatchObject(thread(3, "a3", false));
    expect(await bundleOf(carol, room, root)).not.toHaveProperty(["m.reference"]);
  });

  it("pages through relations both ways and to any depth, and ends a page short that passes over too much", async () => {
    const { alice, bob, roomWith } = await homeserver(await newDatabase(), {
      clients: { limits: { skippedEvents: 2 } },
    });
    const room = await roomWith([bob]);
    const root = await alice.say(room, "root");
    await bob.say(room, "b", relatesTo("m.thread", await bob.say(room, "bob's")));
    let parent = root;
    for (const body of ["1", "2", "3", "4"])
      parent = await alice.say(room, body, relatesTo("m.reference", parent));
    for (const body of ["x", "y", "z"]) await alice.say(room, body, relatesTo("m.thread", root));
    await alice.say(room, "a", relatesTo("m.thread", await alice.say(room, "alice's")));

    const path = `/v1/rooms/${room}/relations/${root}`;
    expect(await pages(bob, `${path}?limit=3`)).toEqual([["z", "y", "x"], ["1"]]);
    expect(await pages(bob, `${path}/m.thread?dir=f&limit=2`)).toEqual([["x", "y"], ["z"]]);
    expect(await pages(bob, `${path}?dir=f&limit=4&recurse=true`)).toEqual([
      ["1", "2", "3", "x"],
      ["y", "z"],
    ]);
    expect(await pages(bob, `${path}/m.reference?limit=2&recurse=true`)).toEqual([["3", "2"], ["1"]]);
    expect(await pages(bob, `${path}/m.thread/m.sticker?limit=9`)).toEqual([[], []]);
    expect(await pages(bob, `/v1/rooms/${room}/threads?include=participated`)).toEqual([[], ["bob's"]]);
  });
});
