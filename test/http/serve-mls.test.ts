// The protocol draft's example flow, over mutual TLS, against `serve`.
import { createPrivateKey } from "node:crypto";
import { once } from "node:events";
import https from "node:https";
import { buffer } from "node:stream/consumers";
import { expect, onTestFinished, test } from "vitest";
import { certifiedProvider } from "../../src/http/index.js";
import {
  readFanout,
  submitMessageRequest,
  SubmitMessageResponse,
  updateRequest,
  UpdateRoomResponse,
} from "../../src/hub/index.js";
import { createRoom, propose } from "../../src/index.js";
import {
  createKeyPackage,
  Member,
  requestGroupInfo,
  x509Credentials,
  basicCredentials,
} from "../../src/mls/index.js";
import { ExternalSender } from "../../src/mls/wire/credential.js";
import { fromHex, toHex } from "../../src/tls/bytes.js";
import { cli, scratch } from "../support/cli.js";
import { STORES } from "../support/databases.js";
import { from, kindOf, succeeded } from "../support/hub-mls.js";
import { eventually, SERVER, startServe, tokenFor } from "../support/hub.js";
import { certify, x509Signer, YEAR } from "../support/mls-x509.js";
import { accepted, ALICE, BOB, CATHY, ROOM, text, utf8 } from "../support/mls.js";

const { file } = scratch();
const PROVIDERS = ["a.example", "b.example", "c.example"];
const dates = { from: Date.now() - YEAR, to: Date.now() + YEAR };
const [root, stranger] = ["root", "stranger"].map((CN) => certify({ CN }, { ca: true, ...dates }));

function tlsOf(domain, issuer = root) {
  const { pem, privateKey } = certify({ CN: domain }, { issuer, domain, ...dates });
  const key = createPrivateKey({ key: privateKey, format: "der", type: "pkcs8" }).export({
    format: "pem",
    type: "pkcs8",
  });
  return { cert: pem, key, ca: root.pem };
}

/** Another provider's server, which takes notifications from the hub alone, and each only once. */
async function follower(domain) {
  const state = { inbox: [], isDown: false };
  const seen = new Set();
  const server = https.createServer({ ...tlsOf(domain), requestCert: true }, async (request, response) => {
    const body = await buffer(request);
    if (certifiedProvider(request.socket, request.headers.from) !== SERVER)
      return response.writeHead(403).end();
    if (state.isDown) return response.writeHead(503).end();
    if (request.method === "GET") return response.end(JSON.stringify({ notify: `${state.url}/in/{roomId}` }));
    if (request.url !== `/in/${encodeURIComponent(ROOM)}` || request.headers.host !== domain)
      return response.writeHead(404).end();
    if (!seen.has(toHex(body))) state.inbox.push(...readFanout(body));
    seen.add(toHex(body));
    response.writeHead(201).end();
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return Object.assign(state, { url: `https://127.0.0.1:${server.address().port}` });
}

async function call(url, { body = undefined, ...options } = {}) {
  const request = https.request(url, {
    method: body ? "POST" : "GET",
    ca: root.pem,
    servername: SERVER,
    agent: false,
    ...options,
  });
  const [response] = await once(request.end(body), "response");
  return {
    status: response.statusCode,
    type: response.headers["content-type"],
    body: await buffer(response),
  };
}

test.each(STORES)("on %s, three providers' users share a room, through a restart", async (_, newDatabase) => {
  const database = await newDatabase();
  const followers = Object.fromEntries(
    await Promise.all(PROVIDERS.map(async (domain) => [domain, await follower(domain)])),
  );
  const [own, roots] = [tlsOf(SERVER), file("root.pem", root.pem)];
  const options = [
    ...["--tls-cert", file("hub.pem", own.cert), "--tls-key", file("hub.key", own.key)],
    ...[
      "--provider-roots",
      roots,
      "--credential-roots",
      roots,
      "--hub-limit",
      "retryMs=20",
      "--hub-limit",
      "maxRetryMs=100",
    ],
    ...PROVIDERS.flatMap((domain) => ["--peer", `${domain}=${followers[domain].url}`]),
  ];
  let serve = await startServe(database, ...options);
  async function post(endpoint, device, body, tls = tlsOf(from(device).provider)) {
    const directory = JSON.parse((await call(`${serve.url}/.well-known/mimi-protocol-directory`)).body);
    const spelling = device.user === BOB ? ROOM.slice("mimi://".length) : encodeURIComponent(ROOM);
    return call(directory[endpoint].replace("{roomId}", spelling), {
      ...tls,
      body,
      headers: { From: `mimi@${from(device).provider}` },
    });
  }
  const update = async (device, sent) =>
    UpdateRoomResponse.decode((await post("update", device, updateRequest(sent))).body).value;

  // Alice creates the room, with the hub as an external sender.
  const now = Date.now();
  const headers = { Authorization: `Bearer ${tokenFor(database, ALICE).token}` };
  const hubKey = ExternalSender.decode(
    fromHex(JSON.parse((await call(`${serve.url}/v1/externalSender/1`, { headers })).body).hex),
  ).value;
  const [x509, basic] = [
    x509Credentials([root.pem]),
    basicCredentials((_, key) => toHex(key) === toHex(hubKey.signature_key)),
  ];
  const settings = {
    authenticate: (presented) => (presented.credential.credential_type === "x509" ? x509 : basic)(presented),
  };
  const deviceOf = (user) => ({ user, signer: x509Signer(root, user, dates), read: 0, heard: [] });
  const [alice, bob, cathy, cathysPhone] = [ALICE, BOB, CATHY, CATHY].map(deviceOf);
  const dictionary = createRoom({ uri: ROOM, owner: ALICE }).dictionary();
  alice.member = await Member.create(
    alice.signer,
    { groupId: "club", dictionary, externalSenders: [hubKey], now },
    settings,
  );
  const creation = JSON.stringify({ group_info: toHex(await alice.member.groupInfo({ withTree: true })) });
  expect((await call(`${serve.url}/v1/rooms`, { headers, body: creation })).status).toBe(201);

  /** A client learns only from its provider's inbox. It passes over the next message there if that is its own. */
  async function hear(device, kind, { isOwn = false } = {}) {
    const { inbox } = followers[from(device).provider];
    await eventually(() => inbox.length).toBeGreaterThan(device.read);
    const fanout = inbox[device.read++];
    expect(kindOf(fanout)).toBe(kind);
    if (isOwn) return;
    if (kind === "welcome") {
      const invitation = {
        welcome: fanout.message.welcome,
        keyPackage: device.keyPackage,
        tree: fanout.tree.ratchet_tree,
      };
      return void (device.member = await Member.join(device.signer, invitation, settings));
    }
    for (const message of [fanout.message, ...(fanout.more ?? [])]) {
      const { member, data } = accepted(await device.member.receive(message, { now: fanout.timestamp }));
      device.member = member;
      if (data) device.heard.push(text(data));
    }
  }
  async function spread(kind, sender, others) {
    await hear(sender, kind, { isOwn: true });
    for (const other of others) await hear(other, kind);
  }
  async function add(by, newcomer, role, others) {
    newcomer.keyPackage = await createKeyPackage(newcomer.signer, { now });
    const listing = propose(by.member.view.room, by.user).add(newcomer.user, role).build().proposals;
    const sent = await by.member.commit(
      [...listing, { type: "add", keyPackage: newcomer.keyPackage.keyPackage }],
      { now },
    );
    succeeded(await update(by, sent));
    by.member = sent.member;
    await spread("commit", by, others);
    await hear(newcomer, "welcome");
  }
  async function say(device, words) {
    const sent = await device.member.encrypt(utf8(words));
    device.member = sent.member;
    const { type, body } = await post(
      "submitMessage",
      device,
      submitMessageRequest(sent.message, device.user),
    );
    expect([type, SubmitMessageResponse.decode(body).value.statusCode]).toEqual([
      "application/mimi-protocol",
      "accepted",
    ]);
  }

  await add(alice, bob, "group_admin", []);
  await add(bob, cathy, "ordinary_user", [alice]);
  for (const impostor of [tlsOf("c.example"), tlsOf("b.example", stranger), {}])
    expect((await post("update", bob, utf8("x"), impostor)).status).toBe(401);

  // Cathy speaks and Bob leaves, while Alice's provider is down. Then the hub restarts.
  followers[SERVER].isDown = true;
  await say(cathy, "Hello");
  await spread("application", cathy, [bob]);
  const leaving = [];
  for (const intent of propose(bob.member.view.room, BOB).remove(BOB).build().proposals) {
    leaving.push(await bob.member.propose(intent, { now }));
    bob.member = leaving.at(-1).member;
  }
  const answer = await update(
    bob,
    leaving.map(({ message }) => message),
  );
  succeeded(answer);
  expect(await serve.stop()).toBe(0);
  followers[SERVER].isDown = false;
  serve = await startServe(database, ...options);
  expect(
    await update(
      bob,
      leaving.map(({ message }) => message),
    ),
  ).toEqual(answer);
  await hear(alice, "application");
  await spread("proposal", bob, [alice, cathy]);
  const commit = await cathy.member.commit([], { now });
  succeeded(await update(cathy, commit));
  cathy.member = commit.member;
  await spread("commit", cathy, [alice, bob]);

  // Cathy's new device joins by itself.
  const asking = await requestGroupInfo(cathysPhone.signer, { roomId: ROOM });
  const released = accepted(await asking.open((await post("groupInfo", cathysPhone, asking.request)).body));
  const joining = await Member.joinExternally(cathysPhone.signer, { ...released, now }, settings);
  succeeded(await update(cathysPhone, joining));
  Object.assign(cathysPhone, { member: joining.member, read: cathy.read });
  await spread("commit", cathysPhone, [alice, cathy]);
  await say(alice, "Welcome back");
  await spread("application", alice, [cathy, cathysPhone]);

  expect([alice, bob, cathy, cathysPhone].map(({ heard }) => heard)).toEqual([
    ["Hello"],
    ["Hello"],
    ["Welcome back"],
    ["Welcome back"],
  ]);
  expect([bob.member, followers["b.example"].inbox.length]).toEqual([undefined, bob.read]);
  expect(cli(["log", ROOM, "--verify", "--database", database]).stdout).toBe(
    `verified ${ROOM}: 6 revisions\n`,
  );
});
