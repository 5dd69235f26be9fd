// The meaning of single tokens: numbers, characters and string escapes. Each gives undefined for a bad token.

export function parseNumber(token: string): number | undefined {
  const sign = token[0] === "-" ? -1 : 1;
  const digits = token.replace(/^[+-]/, "");
  if (/^0\d+N?$/.test(digits)) return /[89]/.test(digits) ? undefined : sign * parseInt(digits, 8);
  if (/^\d+N?$/.test(digits)) return sign * parseFloat(digits) + 0;
  if (/^\d+(\.\d*)?([eE][+-]?\d+)?M?$/.test(digits)) return sign * parseFloat(digits);
  if (/^0[xX][\da-fA-F]+N?$/.test(digits)) return sign * parseInt(digits, 16);
  const ratio = /^(\d+)\/(\d*[1-9]\d*)$/.exec(digits);
  if (ratio) return (sign * Number(ratio[1])) / Number(ratio[2]);
  const radix = /^([1-9]\d?)[rR]([\da-zA-Z]+)$/.exec(digits);
  if (!radix) return undefined;
  const base = Number(radix[1]);
  return [...radix[2]].some((digit) => Number.isNaN(parseInt(digit, base)))
    ? undefined
    : sign * parseInt(radix[2], base);
}

export const SYMBOLIC_NUMBERS: ReadonlyMap<string, number> = new Map([
  ["Inf", Infinity],
  ["-Inf", -Infinity],
  ["NaN", NaN],
]);

const NAMED_CHARACTERS: ReadonlyMap<string, string> = new Map([
  ["newline", "\n"],
  ["space", " "],
  ["tab", "\t"],
  ["return", "\r"],
  ["backspace", "\b"],
  ["formfeed", "\f"],
]);

/** `token` is what follows the backslash. */
export function parseCharacter(token: string): string | undefined {
  if ([...token].length === 1) return token;
  if (/^u[\da-fA-F]{4}$/.test(token)) return String.fromCharCode(parseInt(token.slice(1), 16));
  if (/^o[0-3]?[0-7]{1,2}$/.test(token)) return String.fromCharCode(parseInt(token.slice(1), 8));
  return NAMED_CHARACTERS.get(token);
}

const ESCAPES: Readonly<Record<string, string>> = { n: "\n", t: "\t", r: "\r", b: "\b", f: "\f", '"': '"', "\\": "\\" };

/** `text` is what follows a backslash in a string. */
export function parseEscape(text: string): { value: string; length: number } | undefined {
  if (text[0] in ESCAPES) return { value: ESCAPES[text[0]], length: 1 };
  const unicode = /^u([\da-fA-F]{4})/.exec(text);
  if (unicode) return { value: String.fromCharCode(parseInt(unicode[1], 16)), length: 5 };
  const octal = /^[0-3]?[0-7]{1,2}/.exec(text);
  return octal ? { value: String.fromCharCode(parseInt(octal[0], 8)), length: octal[0].length } : undefined;
}
