/**
 * Matches text against a pattern in which `*` stands for any run of characters, and all else for itself.
 * Taking the earliest place for each piece is never wrong, so nothing is tried twice.
 */
export function wildcard(pattern: string): (text: string) => boolean {
  const [prefix = "", ...pieces] = pattern.split(/\*+/);
  const suffix = pieces.pop();
  if (suffix === undefined) return (text) => text === pattern;
  return (text) => {
    if (!text.startsWith(prefix) || !text.endsWith(suffix)) return false;
    let at = prefix.length;
    for (const piece of pieces) {
      const found = text.indexOf(piece, at);
      if (found < 0) return false;
      at = found + piece.length;
    }
    return at <= text.length - suffix.length;
  };
}
