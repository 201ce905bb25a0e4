import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { mismatch } from "../../tls/json.js";
import { Failure, messageOf } from "../failure.js";
import { readDocument } from "./document.js";

export interface VectorFile {
  readonly path: string;
  readonly vectors: readonly unknown[];
}

/** The JSON and YAML files under a folder, or undefined if `path` is no folder. */
function filesUnder(path: string): string[] | undefined {
  try {
    if (path === "-" || !statSync(path).isDirectory()) return undefined;
    const entries = readdirSync(path, { withFileTypes: true }).filter(({ name }) => !name.startsWith("."));
    return entries
      .sort((a, b) => (a.name < b.name ? -1 : 1))
      .flatMap((entry) => {
        const inner = join(path, entry.name);
        // Links to folders are not followed, since they may form a loop.
        if (entry.isDirectory()) return filesUnder(inner) ?? [];
        return /\.(jsonc?|ya?ml)$/i.test(entry.name) ? [inner] : [];
      });
  } catch (error) {
    throw error instanceof Failure ? error : new Failure(`cannot read ${path}: ${messageOf(error)}`);
  }
}

/** A folder may also hold rooms, updates and other documents that are no list; those are passed over. */
export async function* readVectorFiles(path: string): AsyncGenerator<VectorFile> {
  const found = filesUnder(path);
  for (const file of found ?? [path]) {
    const vectors = await readDocument(file, (json): readonly unknown[] => {
      if (Array.isArray(json)) return json;
      if (found) return [];
      throw mismatch("a list of vectors", json);
    });
    yield { path: file, vectors };
  }
}
