import { enumeration, opaque, select, uint16, type ValueOf } from "../tls/index.js";

const AppDataUpdateOperation = enumeration("AppDataUpdateOperation", { update: 1, remove: 2 });

export const AppDataUpdate = select(
  "AppDataUpdate",
  { component_id: uint16, op: AppDataUpdateOperation },
  "op",
  {
    update: { update: opaque },
    remove: {},
  },
);
/** The body of the proposal that changes one component. Its `update` stays opaque. */
export type AppDataUpdate = ValueOf<typeof AppDataUpdate>;
