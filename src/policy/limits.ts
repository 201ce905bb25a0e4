import { InputError } from "../tls/errors.js";
import { JsonFields } from "../tls/json.js";
import type { Meter } from "../tls/reader.js";
import { uint32 } from "../tls/scalars.js";

/** Bounds on the work that input can cause. Every verifier of a room should use the same ones. */
export interface Limits {
  readonly participants: number;
  readonly clients: number;
  readonly roles: number;
  /** List elements in one component, or in one update, participants aside. A number or a name counts 1/64. */
  readonly entries: number;
  /** In one update. */
  readonly proposals: number;
  /** Of the encoded dictionary, and of one update's proposals together. */
  readonly dictionaryBytes: number;
  /** Listed in one denial. Past it, only the first of each further reason is listed. */
  readonly violations: number;
}

const DEFAULT_LIMITS: Limits = {
  participants: 2_000_000,
  clients: 4_000_000,
  roles: 16_384,
  entries: 500_000,
  proposals: 65_536,
  dictionaryBytes: 256 * 2 ** 20,
  violations: 10_000,
};

export function limitsFrom(chosen: Partial<Limits> = {}): Limits {
  const fields = new JsonFields(chosen, Object.keys(DEFAULT_LIMITS));
  const limit = (name: keyof Limits): number =>
    fields.optional(name, uint32.fromJson) ?? DEFAULT_LIMITS[name];
  return {
    participants: limit("participants"),
    clients: limit("clients"),
    roles: limit("roles"),
    entries: limit("entries"),
    proposals: limit("proposals"),
    dictionaryBytes: limit("dictionaryBytes"),
    violations: limit("violations"),
  };
}

/** Input past one of the `Limits`. */
export class LimitError extends InputError {
  constructor(
    readonly limit: keyof Limits,
    readonly bound: number,
  ) {
    super(
      `more than ${bound} ${limit === "dictionaryBytes" ? "bytes" : limit}, which is the limit "${limit}"`,
    );
  }

  /** A limit concerns the whole input, not the place where it was reached. */
  override within(): LimitError {
    return this;
  }
}

export function checkLimit(limits: Limits, limit: keyof Limits, count: number): void {
  if (count > limits[limit]) throw new LimitError(limit, limits[limit]);
}

/** An update can at most remove every participant and add as many. */
export function participantMeter(limits: Limits): Meter {
  let changes = 0;
  return () => checkLimit(limits, "participants", ++changes / 2);
}

/** Entries are unique by a uint16, but that is checked only once all are read. */
export const dictionaryMeter: Meter = (_, index) => {
  if (index > 0xffff) throw new InputError("there are more components than IDs");
};
