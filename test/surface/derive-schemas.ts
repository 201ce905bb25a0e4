import { PROFILE_NAMES, structs } from "../../src/components/structs.js";
import { BARE_PROPOSALS } from "../../src/policy/profile.js";
import { Registry } from "../../src/policy/room/registry.js";
import { SENDER_TYPES } from "../../src/policy/update.js";
import { REASONS } from "../../src/policy/violation.js";
import { tls } from "../../src/index.js";
import { armOf } from "../../src/tls/struct.js";

const text = { type: "string" };
const hex = { type: "string", pattern: "^[\\s0-9a-fA-FxX]*$" };
const list = (items) => ({ type: "array", items });
const open = (properties, required = Object.keys(properties)) => ({ type: "object", properties, required });
const closed = (...parts) => ({ ...open(...parts), additionalProperties: false });
const when = (properties, then) => ({ if: open(properties), then });
const mapValues = (object, convert) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, convert(value)]));

/** Turns codecs into schemas, with one definition for each struct and enum. */
class Definitions {
  all = { bytes: { anyOf: [text, closed({ hex })] } };
  #names = new Map();

  of(codec) {
    const { shape } = codec;
    switch (shape.kind) {
      case "uint": {
        const number = { type: "integer", minimum: 0, maximum: 2 ** Math.min(shape.bits, 53) - 1 };
        return shape.bits < 64 ? number : { anyOf: [number, { ...text, pattern: "^\\d{1,20}$" }] };
      }
      case "bool":
        return { type: "boolean" };
      case "opaque":
      case "text":
        return { $ref: "#/definitions/bytes" };
      case "optional":
        return { anyOf: [this.of(shape.item), { type: "null" }] };
      case "vector":
        return list(this.of(shape.item));
      case "enum":
        return this.#named(codec, () => ({
          anyOf: [{ enum: shape.names }, ...(shape.unnamed ? [this.of(shape.unnamed)] : [])],
        }));
      case "struct":
        return this.#named(codec, () => closed(this.#fields(shape.fields)));
      case "select":
        return this.#named(codec, () => ({ anyOf: this.#arms(shape) }));
    }
    throw new Error(`${codec.name} has no schema`);
  }

  #fields(fields) {
    return mapValues(fields, (codec) => this.of(codec));
  }

  #arms(shape) {
    const { names, unnamed } = shape.fields[shape.selector].shape;
    const arm = (selector, choice) =>
      closed({
        ...this.#fields(shape.fields),
        [shape.selector]: selector,
        ...this.#fields(armOf(shape, choice)),
      });
    return [...names.map((name) => arm({ const: name }, name)), ...(unnamed ? [arm(this.of(unnamed))] : [])];
  }

  #named(codec, make) {
    if (!this.#names.has(codec)) {
      // The two profiles use one name for different structs.
      let name = codec.name;
      for (let count = 2; name in this.all; count++) name = `${codec.name}${count}`;
      this.#names.set(codec, name);
      this.all[name] = null;
      this.all[name] = make();
    }
    return { $ref: `#/definitions/${this.#names.get(codec)}` };
  }
}

function layoutsOf(profile) {
  const registry = new Registry(profile);
  return registry.names.map((name) => registry.named(name));
}

/** A `profile` that is absent is the first. */
const byProfile = (schemaIn) => ({
  if: open({ profile: { const: PROFILE_NAMES[1] } }),
  then: schemaIn(PROFILE_NAMES[1]),
  else: schemaIn(PROFILE_NAMES[0]),
});

function room(definitions) {
  const components = (profile) =>
    closed(Object.fromEntries(layoutsOf(profile).map(({ name, data }) => [name, definitions.of(data)])), [
      "roles_list",
      "participant_list",
    ]);
  const clients = list(closed({ leaf: definitions.of(tls.uint32), user: definitions.of(tls.opaque) }));
  return {
    ...closed(
      {
        $schema: text,
        profile: { enum: PROFILE_NAMES },
        components: { type: "object" },
        dictionary: hex,
        clients,
      },
      [],
    ),
    oneOf: [{ required: ["components"] }, { required: ["dictionary"] }],
    ...byProfile((profile) => open({ components: components(profile) }, [])),
  };
}

/** An update file does not name its profile, so either profile's form of a component is accepted. */
function update(definitions) {
  const user = definitions.of(tls.opaque);
  const claims = list(definitions.of(structs["room-policy"].Claim));
  const join_code_role = definitions.of(tls.optional(tls.uint32));
  definitions.all.sender = closed({ user, type: { enum: SENDER_TYPES }, claims, join_code_role }, ["user"]);
  const sender = { $ref: "#/definitions/sender" };
  const proposal = (types, fields, optional) =>
    closed({ type: { enum: types }, sender, ...fields, ...optional }, ["type", ...Object.keys(fields)]);
  const layouts = PROFILE_NAMES.flatMap(layoutsOf);
  const edit = (...parts) => proposal(["app_data_update"], ...parts);
  const kinds = [
    ...layouts.map((layout) =>
      edit(
        { component: { const: layout.name }, update: definitions.of(layout.update) },
        { remove: { const: false } },
      ),
    ),
    edit({ component: { enum: [...new Set(layouts.map(({ name }) => name))] }, remove: { const: true } }),
    edit({ hex }),
    proposal(["add"], { user }),
    proposal(["remove"], { leaf: definitions.of(tls.uint32) }),
    proposal(BARE_PROPOSALS, {}),
  ];
  return closed({ $schema: text, sender, proposals: list({ anyOf: kinds }) }, ["sender", "proposals"]);
}

function vectors(definitions) {
  const [object, flag] = [{ type: "object" }, { type: "boolean" }];
  const values = (profile) => ({
    ...open({ type: { enum: Object.keys(structs[profile]) } }),
    allOf: Object.entries(structs[profile]).map(([name, codec]) =>
      when({ type: { const: name } }, open({ value: definitions.of(codec) }, [])),
    ),
  });
  const verdict = [
    open({ allowed: { const: true }, dictionary: hex }),
    open({ allowed: { const: false }, reasons: list({ enum: REASONS }) }),
  ];
  const signer = open({ server_name: text, key_id: text, seed: text });
  const kinds = {
    codec: {
      ...open({ profile: { enum: PROFILE_NAMES }, hex, valid: flag }, ["hex", "valid"]),
      ...byProfile(values),
    },
    authorization: open({ room: room(definitions), update: update(definitions), expect: { anyOf: verdict } }),
    "matrix-auth": open({
      room_version: text,
      state: list(object),
      event: object,
      expect: open({ allowed: flag }),
    }),
    "matrix-state-resolution": open({
      room_version: text,
      events: list(object),
      state_sets: list(list(text)),
      expect: open({ state: list(text) }),
    }),
    "matrix-event": open({ room_version: text, event: object, signer, expect: object }),
    "matrix-canonical-json": open({ input: text, expect: open({ valid: flag, canonical: text }, ["valid"]) }),
  };
  return list({
    ...open({ kind: { anyOf: [{ enum: Object.keys(kinds) }, text] }, name: text }),
    allOf: Object.entries(kinds).map(([kind, schema]) => when({ kind: { const: kind } }, schema)),
  });
}

export const schemas = Object.fromEntries(
  Object.entries({ room, update, vectors }).map(([name, derive]) => {
    const definitions = new Definitions();
    const head = { $schema: "http://json-schema.org/draft-07/schema#", title: `A mimi-policy ${name} file` };
    return [name, { ...head, ...derive(definitions), definitions: definitions.all }];
  }),
);
