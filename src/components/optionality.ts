import { enumeration, type ValueOf } from "../tls/index.js";

export const Optionality = enumeration("Optionality", { optional: 0, required: 1, forbidden: 2 });
export type Optionality = ValueOf<typeof Optionality>;

/** The arms of a `select` on an `Optionality`. The draft labels the `required` arm `mandatory`. */
export function unlessForbidden<F>(fields: F): { optional: F; required: F; forbidden: Record<never, never> } {
  return { optional: fields, required: fields, forbidden: {} };
}
