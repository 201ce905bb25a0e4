// A hub in a process of its own, which answers calls from `hubProcess` in hub.ts.
import { openHub } from "../../dist/hub/index.js";
import { propose } from "../../dist/index.js";
import { basicCredentials } from "../../dist/mls/index.js";

const hub = await openHub({
  ...JSON.parse(process.argv[2]),
  mls: { authenticate: basicCredentials(() => true) },
});

const calls = {
  /** Adds a user, or else removes the room's second participant. */
  edit(uri, sender, { add }, options) {
    const build = (room) => {
      const update = propose(room, sender);
      if (add) return update.add(add, "ordinary_user").addClient(add).build();
      const [, second] = room.participants();
      return (second ? update.remove(second.user) : update).build();
    };
    return hub.apply(uri, build, options);
  },
  update: (...request) => hub.update(...request),
  submitMessage: (...request) => hub.submitMessage(...request),
  counts: async () => hub.rooms.counts,
};

process.on("message", ({ id, name, args }) =>
  calls[name](...args).then(
    (answer) => process.send({ id, answer }),
    (error) => process.send({ id, error }),
  ),
);
process.on("disconnect", () => process.exit());
process.send("ready");
