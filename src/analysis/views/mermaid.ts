import type { IndexedRole, Place } from "../../policy/room/role-table.js";
import type { Room } from "../../policy/room/room.js";
import { textOf, toHex } from "../../tls/bytes.js";
import { plural } from "../../tls/errors.js";
import type { Kind } from "../kinds.js";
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

/** For each kind of place, where anyone can move a user from it. */
function targetsOf(own: OwnMoves): Map<Kind, Set<Place>> {
  const { graph } = own;
  const targets = new Map<Kind, Set<Place>>();
  for (const from of graph.places)
    remember(targets, graph.kindOf(from), () => new Set(own.from(from).keys()));
  for (const moves of new Set(graph.roles.all().map(({ index }) => graph.movesOf(index)))) {
    for (const [from, row] of moves) {
      const kind = graph.kindOf(from);
      if (kind[0] !== from) continue;
      graph.budget.spend(row.size / 4);
      for (const to of row) targets.get(kind)?.add(to);
    }
  }
  return targets;
}

function arrow(own: OwnMoves, from: Place, to: Place): string {
  const { graph } = own;
  const papers = own.from(from).get(to);
  const others = graph.roles.all().filter(({ index }) => graph.mayMove(index, from, to));
  const movers = papers ? [`itself${describePapers(papers)}`, ...others] : others;
  const name = (mover: string | IndexedRole): string => {
    if (typeof mover === "string") return mover;
    return graph.roles.isAssignable(mover.index) ? nameOf(graph, mover.index) : "any outsider";
  };
  return `  ${idOf(from)} -->|"${listOf(movers, name, MOST_MOVERS_NAMED)}"| ${idOf(to)}`;
}

/** The first arrows between the places shown, and how many moves there are in all. */
function arrowsOf(graph: RoleGraph, shown: ReadonlySet<Place>): { arrows: string[]; moves: number } {
  const own = new OwnMoves(graph, { claimsets: claimsetsOf(graph.room), joinCodes: true });
  const targets = targetsOf(own);
  const arrows: string[] = [];
  let moves = 0;
  for (const from of graph.places) {
    const row = targets.get(graph.kindOf(from)) ?? new Set();
    moves += row.size - Number(row.has(from));
    for (const to of shown.has(from) ? row : []) {
      if (arrows.length === MOST_EDGES) break;
      if (to !== from && shown.has(to)) arrows.push(arrow(own, from, to));
    }
  }
  return { arrows, moves };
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
    const { arrows, moves } = arrowsOf(graph, shown);
    const drawn = fitting(arrows, MOST_CHARACTERS - lines.join("\n").length);
    const left = Object.entries({
      "more role": graph.assignable.length - nodes.length,
      "more move": moves - drawn.length,
    }).flatMap(([noun, count]) => (count > 0 ? plural(count, noun) : []));
    return [...lines, ...drawn, ...(left.length > 0 ? [`  note["${listOf(left)} not drawn"]`] : [])];
  });
}
