// A member that runs ts-mls's own commit code, in a room. Plain JavaScript, since the benchmark uses it too.
import * as tsMls from "ts-mls";

const LIFETIME = { notBefore: 0n, notAfter: 2n ** 63n - 1n };
const CAPABILITIES = {
  versions: ["mls10"],
  ciphersuites: ["MLS_128_DHKEMX25519_AES128GCM_SHA256_Ed25519"],
  extensions: [6],
  proposals: [8, 10],
  credentials: ["basic", "x509"],
};

const stockSuite = await tsMls.getCiphersuiteImpl(tsMls.getCiphersuiteFromName(CAPABILITIES.ciphersuites[0]));

export async function stockKeyPackage(user) {
  const credential = { credentialType: "basic", identity: new TextEncoder().encode(user) };
  const keys = await tsMls.generateKeyPackage(credential, CAPABILITIES, LIFETIME, [], stockSuite);
  return {
    ...keys,
    bytes: tsMls.encodeMlsMessage({
      version: "mls10",
      wireformat: "mls_key_package",
      keyPackage: keys.publicPackage,
    }),
  };
}

const stockDecode = (bytes) => tsMls.decodeMlsMessage(bytes, 0)[0];

/** ts-mls cannot read a true `external_senders` or `external_pub`, so its group has the dictionary alone. */
export function stockCreate({ publicPackage, privatePackage }, dictionary) {
  const extensions = [{ extensionType: 6, extensionData: dictionary }];
  return tsMls.createGroup(
    new TextEncoder().encode("group"),
    publicPackage,
    privatePackage,
    extensions,
    stockSuite,
  );
}

export async function stockCommit(state, extraProposals = []) {
  const options = { extraProposals, wireAsPublicMessage: true, ratchetTreeExtension: true };
  const { newState, commit, welcome } = await tsMls.createCommit({ state, cipherSuite: stockSuite }, options);
  return {
    state: newState,
    message: tsMls.encodeMlsMessage(commit),
    welcome: welcome && tsMls.encodeMlsMessage({ version: "mls10", wireformat: "mls_welcome", welcome }),
  };
}

export const stockAdd = (bytes) => ({
  proposalType: "add",
  add: { keyPackage: stockDecode(bytes).keyPackage },
});

export function stockReceive(state, bytes) {
  return tsMls.processMessage(stockDecode(bytes), state, tsMls.emptyPskIndex, tsMls.acceptAll, stockSuite);
}
