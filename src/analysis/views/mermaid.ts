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
/** Leaves the rest for the arrows. */
const MOST_NODE_CHARACTERS = 30_000;
const LONGEST_NAME = 48;
const MOST_MOVERS_NAMED = 3;

// Mermaid reads a label as Markdown, in which "_" and "-" are plain only after a letter or a digit.
// Its parser also takes "direction TB" for a statement, even in quotes.
const SPECIAL = /[^\p{L}\p{N} _,-]|^ |(?<![\p{L}\p{N}])[_-]|(?<=direction) /gu;

/** Mermaid's entity codes for all but plain words. */
function escapeLabel(text: string): string {
  return text.replace(SPECIAL, (character) => `#${character.codePointAt(0)};`);
}

function nameOf({ roles }: RoleGraph, index: number): string {
  const bytes = roles.get(index)?.definition.role_name ?? new Uint8Array();
  const characters = [...(textOf(bytes) ?? `hex ${toHex(bytes)}`)];
  const name = characters.slice(0, LONGEST_NAME).join("");
  if (name.trim() === "") return `role ${index}`;
  return escapeLabel(name) + (characters.length > LONGEST_NAME ? "..." : "");
}

const idOf = (place: Place): string => (place === null ? "outside" : `role${place}`);

interface Edge {
  readonly ends: readonly Place[];
  readonly line: string;
}

function edgesOf(graph: RoleGraph): Edge[] {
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
    Array.from(row, ([to, names]) => ({
      ends: [from, to],
      line: `  ${idOf(from)} -->|"${listOf(names, MOST_MOVERS_NAMED)}"| ${idOf(to)}`,
    })),
  );
}

/** The first lines, as many as have at most so many characters. */
function fitting(lines: readonly string[], characters: number): string[] {
  return lines.filter((line) => (characters -= line.length + 1) >= 0);
}

/** The lines of a Mermaid flowchart: a node for each role, and an arrow for each move, labelled with who may make it. */
export function mermaidLines(room: Room): string[] {
  return withGraphs((graphOf) => {
    const graph = graphOf(room);
    const nodes = fitting(
      graph.assignable.map((role) => `  ${idOf(role)}["${nameOf(graph, role)} (${role})"]`),
      MOST_NODE_CHARACTERS,
    );
    const shown = new Set([null, ...graph.assignable.slice(0, nodes.length)]);
    const lines = ["flowchart LR", '  outside(["outside"])', ...nodes];
    const edges = edgesOf(graph);
    const between = edges.filter(({ ends }) => ends.every((end) => shown.has(end)));
    const drawn = fitting(
      between.slice(0, MOST_EDGES).map(({ line }) => line),
      MOST_CHARACTERS - lines.join("\n").length,
    );
    const left = Object.entries({
      "more role": graph.assignable.length - nodes.length,
      "more move": edges.length - drawn.length,
    }).flatMap(([noun, count]) => (count > 0 ? plural(count, noun) : []));
    return [...lines, ...drawn, ...(left.length > 0 ? [`  note["${listOf(left)} not drawn"]`] : [])];
  });
}
