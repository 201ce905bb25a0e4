// A ParticipantListData of 1,000 decoded with ts-mls's combinators ÷ by us, to the same value.
import { deepStrictEqual } from "node:assert";
import { decodeUint32 } from "ts-mls/codec/number.js";
import { mapDecoders } from "ts-mls/codec/tlsDecoder.js";
import { decodeVarLenData, decodeVarLenType } from "ts-mls/codec/variableLength.js";
import { structs } from "../../../dist/index.js";
import { compare } from "../compare.js";
import { userNamed } from "../rooms.js";

export const target = { atLeast: 5 };

export function measure() {
  const { ParticipantListData } = structs["room-policy"];
  const participants = Array.from({ length: 1000 }, (_, at) => ({ user: userNamed(at), role_index: at % 5 }));
  const bytes = ParticipantListData.encode(ParticipantListData.fromJson({ participants }));
  const theirs = decodeVarLenType(
    mapDecoders([decodeVarLenData, decodeUint32], (user, role_index) => ({ user, role_index })),
  );
  deepStrictEqual(ParticipantListData.decode(bytes).value.participants, theirs(bytes, 0)[0]);
  return compare(
    { label: "ts-mls", run: () => theirs(bytes, 0) },
    { label: "ours", run: () => ParticipantListData.decode(bytes) },
  );
}
