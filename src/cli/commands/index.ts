import type { Command } from "commander";
import { defineAnalyze } from "./analyze.js";
import { defineCan } from "./can.js";
import { defineDecode } from "./decode.js";
import { defineDiff } from "./diff.js";
import { defineEncode } from "./encode.js";
import { defineInit } from "./init.js";
import { defineLog } from "./log.js";
import { defineMatrix } from "./matrix.js";
import { definePropose } from "./propose.js";
import { defineServe } from "./serve.js";
import { defineShow } from "./show.js";
import { defineToken } from "./token.js";
import { defineValidate } from "./validate.js";
import { defineVectors } from "./vectors.js";

/** Every one of these files loads at each start, so an action imports anything beyond the engine dynamically. */
export const commands: readonly ((program: Command) => void)[] = [
  defineValidate,
  definePropose,
  defineInit,
  defineShow,
  defineCan,
  defineAnalyze,
  defineDiff,
  defineEncode,
  defineDecode,
  defineVectors,
  defineServe,
  defineToken,
  defineLog,
  defineMatrix,
];
