// The heap and buffers that a loaded room of 1,000,000 participants keeps alive ÷ its dictionary's bytes.
import { setTimeout } from "node:timers/promises";
import { loadRoom } from "../../../dist/index.js";
import { roomOf } from "../rooms.js";

export const target = { atMost: 5 };

async function inUse() {
  // Buffers are freed on another thread, after the collection.
  for (let round = 0; round < 3; round++) await setTimeout(100, globalThis.gc());
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const dictionaryOf = (size) => roomOf(size).dictionary();

export async function measure() {
  const dictionary = dictionaryOf(1_000_000);
  const before = await inUse();
  const room = loadRoom(dictionary);
  const roomBytes = (await inUse()) - before;
  return {
    ratio: roomBytes / dictionary.length,
    roomBytes,
    dictionaryBytes: dictionary.length,
    participants: room.participantCount,
  };
}
