import { expect, it } from "vitest";
import { appendEvents, canonicalJson } from "../../src/matrix/index.js";
import { alice, authorFor, message, Server, VERSIONS } from "./support.js";

it.each(VERSIONS)(
  "writes a local event of 65,000 bytes in room version %s, and none of 65,001",
  (version) => {
    const { room } = Server.withRoom(version);
    const write = (body) => appendEvents(room, [message(alice, body)], authorFor(alice)).events[0].event.pdu;
    const sizeOf = (pdu) => Buffer.byteLength(canonicalJson(pdu));
    const start = 'é😀"\n';
    const full = start + "x".repeat(65_000 - sizeOf(write(start)));
    expect(sizeOf(write(full))).toBe(65_000);
    expect(() => write(`${full}x`)).toThrow("the event has 65001 bytes");
  },
);
