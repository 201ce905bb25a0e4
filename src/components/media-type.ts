import { opaque, struct, vector, type ValueOf } from "../tls/index.js";

export const Parameter = struct("Parameter", { parameter_name: opaque, parameter_value: opaque });

export const MediaType = struct("MediaType", { type: opaque, parameters: vector(Parameter) });
export type MediaType = ValueOf<typeof MediaType>;
