// The prerequisites in a depfile: make syntax, as `cc -MMD` writes it.

export function parseDepfile(text: string): string[] {
  const prerequisites = new Set<string>();
  for (const line of text
    .replace(/^\ufeff/, "")
    .replace(/\\\r?\n/g, " ")
    .split(/\r?\n/)) {
    const rule = line.replace(/(?<!\\)#.*/, "");
    const colon = rule.search(/(?<!\\):(?=\s|$)/);
    const start = colon === -1 ? rule.search(/(?<!\\):/) : colon;
    if (start === -1) continue;
    for (const [word] of rule.slice(start + 1).matchAll(/(?:\\[^]|\S)+/g)) {
      if (word !== "|") prerequisites.add(word.replace(/\\([ \t#:])/g, "$1").replaceAll("$$", "$"));
    }
  }
  return [...prerequisites];
}
