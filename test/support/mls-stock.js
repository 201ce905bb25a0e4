// A member that runs ts-mls's own commit code, in a room. Plain JavaScript, since the benchmark uses it too.
import * as tsMls from "ts-mls";

const LIFETIME = { notBefore: 0n, notAfter: 2n ** 63n - 1n };

const decode = (bytes) => tsMls.decodeMlsMessage(bytes, 0)[0];
const encode = (wireformat, fields) => tsMls.encodeMlsMessage({ version: "mls10", wireformat, ...fields });

/** ts-mls on one cipher suite. Messages go in and come out as bytes. */
export async function stockMls(id = 1) {
  const name = Object.keys(tsMls.ciphersuites).find((key) => tsMls.ciphersuites[key] === id);
  const suite = await tsMls.getCiphersuiteImpl(tsMls.getCiphersuiteFromName(name));
  const capabilities = {
    versions: ["mls10"],
    ciphersuites: [name],
    extensions: [6],
    proposals: [8, 10],
    credentials: ["basic", "x509"],
  };
  return {
    async keyPackage(user) {
      const credential = { credentialType: "basic", identity: new TextEncoder().encode(user) };
      const keys = await tsMls.generateKeyPackage(credential, capabilities, LIFETIME, [], suite);
      return { ...keys, bytes: encode("mls_key_package", { keyPackage: keys.publicPackage }) };
    },

    /** ts-mls cannot read a true `external_senders` or `external_pub`, so its group has the dictionary alone. */
    create({ publicPackage, privatePackage }, dictionary) {
      const extensions = [{ extensionType: 6, extensionData: dictionary }];
      const groupId = new TextEncoder().encode("group");
      return tsMls.createGroup(groupId, publicPackage, privatePackage, extensions, suite);
    },

    join: ({ publicPackage, privatePackage }, welcome) =>
      tsMls.joinGroup(decode(welcome).welcome, publicPackage, privatePackage, tsMls.emptyPskIndex, suite),

    /** By a GroupInfo from another ts-mls member. */
    async joinExternally({ publicPackage, privatePackage }, member) {
      const info = await tsMls.createGroupInfoWithExternalPubAndRatchetTree(member, [], suite);
      const joined = await tsMls.joinGroupExternal(info, publicPackage, privatePackage, false, suite);
      const message = encode("mls_public_message", { publicMessage: joined.publicMessage });
      return { state: joined.newState, message };
    },

    add: (bytes) => ({ proposalType: "add", add: { keyPackage: decode(bytes).keyPackage } }),
    remove: (removed) => ({ proposalType: "remove", remove: { removed } }),

    async propose(state, proposal) {
      const { newState, message } = await tsMls.createProposal(state, true, proposal, suite);
      return { state: newState, message: tsMls.encodeMlsMessage(message) };
    },

    async commit(state, extraProposals = []) {
      const options = { extraProposals, wireAsPublicMessage: true, ratchetTreeExtension: true };
      const { newState, commit, welcome } = await tsMls.createCommit({ state, cipherSuite: suite }, options);
      return {
        state: newState,
        message: tsMls.encodeMlsMessage(commit),
        welcome: welcome && encode("mls_welcome", { welcome }),
      };
    },

    async encrypt(state, data) {
      const { newState, privateMessage } = await tsMls.createApplicationMessage(state, data, suite);
      return { state: newState, message: encode("mls_private_message", { privateMessage }) };
    },

    receive: (state, bytes) =>
      tsMls.processMessage(decode(bytes), state, tsMls.emptyPskIndex, tsMls.acceptAll, suite),
  };
}
