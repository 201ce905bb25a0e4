// One key in the tree that nobody can encrypt to would stop every later commit with a path, so none gets in.
import { ECDH } from "node:crypto";

const littleEndian = (bytes: Uint8Array): bigint =>
  BigInt(`0x${Buffer.from(bytes).reverse().toString("hex")}`);

/** Points of small order are left out, since HPKE refuses the all-zero secret that they give. */
function isMontgomeryKey(bits: number, prime: bigint, orderEight: bigint[]): (key: Uint8Array) => boolean {
  const smallOrder = new Set([0n, 1n, prime - 1n, ...orderEight]);
  return (key) =>
    key.length === Math.ceil(bits / 8) && !smallOrder.has(BigInt.asUintN(bits, littleEndian(key)) % prime);
}

export const isX25519Key = isMontgomeryKey(255, 2n ** 255n - 19n, [
  325606250916557431795983626356110631294008115727848805560023387167927233504n,
  39382357235489614581723060781553021112529911719440698176882885853963445705823n,
]);

export const isX448Key = isMontgomeryKey(448, 2n ** 448n - 2n ** 224n - 1n, []);

export function isNistPoint(curve: string): (key: Uint8Array) => boolean {
  return (key) => {
    try {
      return key[0] === 4 && ECDH.convertKey(key, curve).length === key.length;
    } catch {
      return false;
    }
  };
}
