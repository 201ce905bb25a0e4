import { fileURLToPath } from "node:url";

/** A path in the installed package. Both the compiled and the bundled form of this file are two folders deep. */
export function packagePath(path: string): string {
  return fileURLToPath(new URL(`../../${path}`, import.meta.url));
}
