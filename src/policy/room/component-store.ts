import { varintSize, Writer } from "../../tls/writer.js";
import { SparseArray } from "../collections/sparse-array.js";
import type { ParticipantList } from "./participant-list.js";

/** A component's bytes and, if the room knows the component, what they decode to. */
export interface StoredComponent {
  readonly bytes: Uint8Array;
  readonly value: unknown;
}

const entrySize = (length: number): number => 2 + varintSize(length) + length;

/** Every component but the participant list, by ID. Each weighs its size in the dictionary. */
export type ComponentStore = SparseArray<StoredComponent>;

export const NO_COMPONENTS: ComponentStore = SparseArray.of<StoredComponent>([], ({ bytes }) =>
  entrySize(bytes.length),
);

function contentLength(components: ComponentStore, participants: ParticipantList): number {
  return components.weight + entrySize(participants.encodedLength);
}

export function dictionaryLength(components: ComponentStore, participants: ParticipantList): number {
  const length = contentLength(components, participants);
  return varintSize(length) + length;
}

/** The `AppDataDictionary`, copied together from its parts into one allocation. */
export function encodeDictionary(
  components: ComponentStore,
  listId: number,
  participants: ParticipantList,
): Uint8Array {
  const writer = new Writer(dictionaryLength(components, participants));
  const entries = components.map(({ bytes }, id) => ({
    id,
    length: bytes.length,
    write: () => writer.raw(bytes),
  }));
  entries.push({ id: listId, length: participants.encodedLength, write: () => participants.write(writer) });
  writer.varint(contentLength(components, participants));
  for (const { id, length, write } of entries.sort((a, b) => a.id - b.id)) {
    writer.uint(2, id);
    writer.varint(length);
    write();
  }
  return writer.finish();
}
