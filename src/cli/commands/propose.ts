import type { Command } from "commander";
import { propose, type MetadataEdit, type UpdateBuilder } from "../../policy/builder.js";
import { authorize } from "../../policy/evaluate/authorize.js";
import { updateToJson } from "../../policy/json/update.js";
import type { SenderClaim } from "../../policy/room/preauthorizations.js";
import type { Room } from "../../policy/room/room.js";
import { SENDER_TYPES, type Sender } from "../../policy/update.js";
import { InputError } from "../../tls/errors.js";
import { parseName } from "../../tls/json.js";
import { uint16, uint32 } from "../../tls/scalars.js";
import { blame, Failure } from "../failure.js";
import { readDocument } from "../input/document.js";
import { readRoom } from "../input/room-file.js";
import { addCommand, collect, numberOrText, parseBytes, parseUser, splitPair } from "../options.js";
import { printError, printJson } from "../output/terminal.js";

type Edit = (builder: UpdateBuilder, value: string) => unknown;

function withRole(method: "add" | "setRole"): Edit {
  return (builder, value) => {
    const [user, role] = splitPair(value, "USER=ROLE");
    builder[method](parseUser(user), role);
  };
}

/** The options that may repeat: commander's name for each, its flags, its help and its effect. */
const EDITS = [
  ["add", "--add <user=role>", "list a user in a role, given by name or index", withRole("add")],
  [
    "remove",
    "--remove <user>",
    "take a user off the list, with its clients; lifts a ban",
    (builder, user) => builder.remove(parseUser(user)),
  ],
  [
    "ban",
    "--ban <user>",
    "put a user in the banned role, and remove its clients",
    (builder, user) => builder.ban(parseUser(user)),
  ],
  [
    "kick",
    "--kick <user>",
    "remove a user's clients, and leave it listed",
    (builder, user) => builder.kick(parseUser(user)),
  ],
  ["role", "--role <user=role>", "change a user's role", withRole("setRole")],
  [
    "addClient",
    "--add-client <user>",
    "add a client of a user",
    (builder, user) => builder.addClient(parseUser(user)),
  ],
  [
    "removeClient",
    "--remove-client <leaf>",
    "remove one client",
    (builder, leaf) => builder.removeClient(uint32.fromJson(numberOrText(leaf))),
  ],
  ["drop", "--drop <component>", "remove a component", (builder, name) => builder.removeComponent(name)],
] as const satisfies readonly (readonly [string, string, string, Edit])[];

const METADATA = ["name", "description", "avatar", "subject", "mood"] as const;

type Options = MetadataEdit &
  Partial<Record<(typeof EDITS)[number][0] | "set" | "claim", readonly string[]>> & {
    readonly as: string;
    readonly senderType: string;
    readonly joinCodeRole?: string;
  };

function parseClaim(text: string): SenderClaim {
  const [, type, id, value] = /^(\d+):([^=]*)=(.*)$/s.exec(text) ?? [];
  if (id === undefined || value === undefined)
    throw new InputError("expected CREDENTIAL_TYPE:ID=VALUE, such as 2:hex:060355040a=Example");
  return {
    claim_id: { credential_type: uint16.fromJson(Number(type)), id: parseBytes(id) },
    claim_value: parseBytes(value),
  };
}

function senderOf(room: Room, { as, senderType, claim = [], joinCodeRole: code }: Options): Sender {
  return {
    user: blame("--as", () => parseUser(as)),
    type: blame("--sender-type", () => parseName("sender type", SENDER_TYPES)(senderType)),
    claims: claim.map((text) => blame(`--claim ${text}`, () => parseClaim(text))),
    joinCodeRole: code === undefined ? null : blame("--join-code-role", () => room.roleTable.resolve(code)),
  };
}

async function proposeUpdate(roomPath: string, options: Options): Promise<void> {
  const { room, notes } = await readRoom(roomPath);
  const builder = propose(room, senderOf(room, options));
  for (const [key, flags, , edit] of EDITS) {
    for (const value of options[key] ?? [])
      blame(
        flags.replace(/<.*/, () => value),
        () => edit(builder, value),
      );
  }
  if (METADATA.some((field) => options[field] !== undefined)) builder.metadata(options);
  for (const value of options.set ?? []) {
    const [, name, path] = /^([^=]+)=(.+)$/s.exec(value) ?? [];
    if (name === undefined || path === undefined)
      throw new Failure(`--set ${value}: expected COMPONENT=FILE`);
    blame(`--set ${value}`, () => room.registry.named(name));
    await readDocument(path, (json) => builder.updateComponent(name, json));
  }
  const update = builder.build();
  if (update.proposals.length === 0) throw new Failure("nothing to propose; see mimi-policy propose --help");
  printJson(updateToJson(update, room));
  const verdict = authorize(room, update);
  if (options.remove ?? options.ban) printError(...notes);
  if (!verdict.allowed) printError(`Note: this update would be denied. ${verdict.violations[0]?.message}`);
}

export function definePropose(program: Command): void {
  const example = "room.json --as mimi://a.example/u/alice --add mimi://b.example/u/bob=ordinary_user";
  const command = addCommand(
    program,
    "propose",
    "print an update, working out indexes and client removals",
    example,
  )
    .argument("<room>", "a room file")
    .requiredOption("--as <user>", "the sender");
  for (const [, flags, help] of EDITS) command.option(flags, help, collect);
  for (const field of METADATA) command.option(`--${field} <text>`, `set the room's ${field}`);
  command
    .option("--set <component=file>", "update a component, from the JSON form of its update", collect)
    .option("--sender-type <type>", SENDER_TYPES.join(", "), "member")
    .option("--claim <type:id=value>", "a claim of the sender's credential", collect)
    .option("--join-code-role <role>", "the role of the sender's join code")
    .action(proposeUpdate);
}
