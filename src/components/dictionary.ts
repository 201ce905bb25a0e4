import { opaque, refine, struct, uint16, vector, type ValueOf } from "../tls/index.js";

export const ComponentData = struct("ComponentData", { component_id: uint16, data: opaque });
export type ComponentData = ValueOf<typeof ComponentData>;

export function formatComponentId(id: number): string {
  return `0x${id.toString(16).padStart(4, "0")}`;
}

function disorder(entries: readonly ComponentData[]): string | undefined {
  let previous = -1;
  for (const [at, { component_id: id }] of entries.entries()) {
    if (id === previous) return `entry ${at} repeats component ${formatComponentId(id)}`;
    if (id < previous)
      return `entry ${at} is out of order: ${formatComponentId(id)} follows ${formatComponentId(previous)}`;
    previous = id;
  }
  return undefined;
}

export const AppDataDictionary = struct("AppDataDictionary", {
  component_data: refine(vector(ComponentData), disorder),
});
/** The contents of the GroupContext's `app_data_dictionary` extension. Each `data` stays opaque. */
export type AppDataDictionary = ValueOf<typeof AppDataDictionary>;
