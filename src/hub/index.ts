export type { MatrixAction, Translation } from "../bridge/actions/action.js";
export { projectAction, translateAction } from "../bridge/actions/translate.js";
export { type ProjectionOptions, projectRoom } from "../bridge/project-room.js";
export { projectVerdict } from "../bridge/project-verdict.js";
export { type BridgedRoom, type Projection, restoreBridgedRoom, userOf } from "../bridge/room.js";
export { matrixIdOf } from "../bridge/user-ids.js";
