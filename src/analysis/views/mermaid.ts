import type { Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { textOf, toHex } from "../../tls/bytes.js";
import { plural } from "../../tls/errors.js";
import { remember } from "../memo.js";
import { claimsetsOf, OwnMoves } from "../own-moves.js";
import type { RoleGraph } from "../role-graph.js";
import { listOf } from "../words.js";
import { describePapers } from "./abilities.js";
import { withGraphs } from "./bounded.js";

// Mermaid's defaults refuse a chart with more edges or more text.
const MOST_EDGES = 500;
const MOST_CHARACTERS = 49_000;
const LONGEST_NAME = 48;
const MOST_MOVERS_NAMED = 3;

/** Mermaid's entity codes for all but plain words. Its parser also takes "direction TB" for a statement even in quotes. */
function escapeLabel(text: string): string {
  return text.replace(/[^\p{L}\p{N} _.,-]|(?<=direction) /gu, (character) => `#${character.codePointAt(0)};`);
}

function nameOf({ roles }: RoleGraph, index: number): string {
  const bytes = roles.get(index)?.definition.role_name ?? new Uint8Array();
  const characters = [...(textOf(bytes) ?? `hex ${toHex(bytes)}`)];
  const name = characters.slice(0, LONGEST_NAME).join("") + (characters.length > LONGEST_NAME ? "..." : "");
  return escapeLabel(name.trim() === "" ? `role ${index}` : name);
}

const idOf = (place: Place): string => (place === null ? "outside" : `role${place}`);

function edgesOf(graph: RoleGraph): string[] {
  const own = new OwnMoves(graph, { claimsets: claimsetsOf(graph.room), joinCodes: true });
  const movers = new Map<Place, Map<Place, string[]>>(graph.places.map((place) => [place, new Map()]));
  const note = (from: Place, to: Place, mover: string): unknown =>
    remember(
      remember(movers, from, () => new Map<Place, string[]>()),
      to,
      () => [],
    ).push(mover);
  for (const from of graph.places)
    for (const [to, papers] of own.from(from)) note(from, to, `itself${describePapers(papers)}`);
  for (const { index } of graph.roles.all()) {
    const name = graph.roles.isAssignable(index) ? nameOf(graph, index) : "any outsider";
    for (const [from, targets] of graph.movesOf(index)) for (const to of targets) note(from, to, name);
  }
  return [...movers].flatMap(([from, row]) =>
    Array.from(
      row,
      ([to, names]) => `  ${idOf(from)} -->|"${listOf(names, MOST_MOVERS_NAMED)}"| ${idOf(to)}`,
    ),
  );
}

/** The lines of a Mermaid flowchart: a node for each role, and an arrow for each move, labelled with who may make it. */
export function mermaidLines(room: Room): string[] {
  return withGraphs((graphOf) => {
    const graph = graphOf(room);
    const nodes = graph.assignable.map((role) => `  ${idOf(role)}["${nameOf(graph, role)} (${role})"]`);
    const lines = ["flowchart LR", '  outside(["outside"])', ...nodes];
    const edges = edgesOf(graph);
    let length = lines.join("\n").length;
    const drawn = edges.slice(0, MOST_EDGES).filter((edge) => (length += edge.length + 1) <= MOST_CHARACTERS);
    const left = edges.length - drawn.length;
    return [...lines, ...drawn, ...(left > 0 ? [`  note["${plural(left, "more move")} not drawn"]`] : [])];
  });
}
