// `mach --completions SHELL`. Each script hands the words typed so far to `mach --complete`.
import { Fault } from "../edn/fault.ts";
import { SHELLS } from "./flags.ts";
import type { Request } from "./request.ts";
import { print } from "./screen.ts";

const SCRIPTS: Readonly<Record<string, string>> = {
  bash: `# Add to ~/.bashrc: source <(mach --completions bash)
_mach() {
  local line=\${COMP_LINE:0:COMP_POINT} words word lead candidate
  read -a words <<<"$line"
  [[ $line == *[[:space:]] && $line != *'\\ ' ]] && words+=("")
  word=\${words[\${#words[@]}-1]}
  # Bash replaces only what follows the last colon or equals sign.
  lead=\${word%"\${word##*[:=]}"}
  [[ $COMP_WORDBREAKS == *:* ]] || lead=
  COMPREPLY=()
  while IFS=$'\\t' read -r candidate _; do
    printf -v candidate %q "\${candidate#"$lead"}"
    COMPREPLY+=("$candidate")
  done < <(mach --complete "\${words[@]:1}" 2>/dev/null)
}
complete -o default -F _mach mach
`,
  zsh: `#compdef mach
# Add to ~/.zshrc, after compinit: source <(mach --completions zsh)
_mach() {
  local -a candidates
  local name text
  while IFS=$'\\t' read -r name text; do
    name=\${name//\\\\/\\\\\\\\}
    candidates+=("\${name//:/\\\\:}\${text:+:$text}")
  done < <(mach --complete "\${(@Q)words[2,CURRENT]}" 2>/dev/null)
  if (( $#candidates )); then _describe mach candidates; else _files; fi
}
if [[ $funcstack[1] == _mach ]]; then _mach "$@"; else compdef _mach mach; fi
`,
  fish: `# Add to ~/.config/fish/config.fish: mach --completions fish | source
function __mach_complete
    set -l current (commandline -ct)
    mach --complete (commandline -opc)[2..-1] "$current" 2>/dev/null
    or __fish_complete_path "$current"
end
complete -c mach -f -a '(__mach_complete)'
`,
};

export function completions(request: Request): number {
  const shell = request.value("completions") as string;
  if (!Object.hasOwn(SCRIPTS, shell))
    throw new Fault(`there are no completions for ${shell}`, { hint: `There are for ${SHELLS.join(", ")}.` });
  print(SCRIPTS[shell]);
  return 0;
}
