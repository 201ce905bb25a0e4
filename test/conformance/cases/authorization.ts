import { PROFILES } from "../../support/reference-wire.js";
import { componentCases, proposalCases } from "./components.js";
import { actorCases, formCases } from "./form.js";
import { clientCases, participantCases } from "./participants.js";
import { clientResultCases, limitCases, validityCases } from "./result.js";
import { script } from "./script.js";

const CHAPTERS = [
  actorCases,
  formCases,
  participantCases,
  clientCases,
  componentCases,
  proposalCases,
  clientResultCases,
  limitCases,
  validityCases,
];

export function authorizationVectors() {
  const vectors = [];
  for (const profile of PROFILES) for (const chapter of CHAPTERS) chapter(script(profile, vectors));
  return vectors;
}
