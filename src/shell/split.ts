// Splits text at blanks and takes off its quotes, as a shell would. Nothing else in it has a meaning.

const PIECE = /[ \t\n]+|'[^']*'|"[^"\\]*(?:\\[^][^"\\]*)*"|\\[^]?|[^ \t\n'"\\]+|['"]/g;

/** Gives `unclosed` for a quote without its partner. */
export function splitWords(text: string): { words: string[]; unclosed?: string } {
  const words: string[] = [];
  let isInWord = false;
  for (const [piece] of text.matchAll(PIECE)) {
    if (piece === "'" || piece === '"') return { words, unclosed: piece };
    if (piece === "\\\n") continue;
    const isBlank = " \t\n".includes(piece[0]);
    if (!isBlank) words.push((isInWord ? words.pop() : "") + unquote(piece));
    isInWord = !isBlank;
  }
  return { words };
}

function unquote(piece: string): string {
  if (piece[0] === "'") return piece.slice(1, -1);
  if (piece[0] === '"') return piece.slice(1, -1).replace(/\\(?:\n|([$`"\\]))/g, "$1");
  return piece[0] === "\\" ? piece.slice(-1) : piece;
}
