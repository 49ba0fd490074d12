// Each script holds all that it offers, so pressing Tab starts no process.

import { offersFunction } from "./posix.ts";
import type { Choice, CommandNode, Completions, Flag, Value } from "./tree.ts";

const bash = (completions: Completions): string => `${offersFunction(completions)}

_stripe_proxy() {
  local offers kind word at last=-1 joins='' typed=()
  # Bash splits words at = and :, as in --grant=customers:read.
  for ((at = 1; at <= COMP_CWORD; at++)); do
    word=\${COMP_WORDS[at]-}
    if ((last >= 0)) && [[ -n $word && (-n $joins || $word == [=:]) ]]; then typed[last]+=$word
    else last=$((last + 1)); typed[last]=$word
    fi
    joins=''
    if [[ $word == [=:] ]]; then joins=yes; fi
  done
  _stripe_proxy_offers "\${typed[@]}"
  local value=\${typed[last]#--*=}
  if [[ -n $joins ]]; then word=''; fi
  COMPREPLY=()
  while IFS= read -r at; do COMPREPLY+=("\${at#"\${value%"$word"}"}"); done < <(
    if [[ $kind == file ]]; then compgen -f -- "$value"; else compgen -W "$offers" -- "$value"; fi
  )
  if [[ $kind == file ]]; then compopt -o filenames 2>/dev/null; fi
  return 0
}

complete -F _stripe_proxy stripe-proxy`;

const zsh = (completions: Completions): string => `#compdef stripe-proxy
${offersFunction(completions)}

_stripe_proxy() {
  local offers kind
  _stripe_proxy_offers "\${(@)words[2,CURRENT]}"
  compset -P '--[^=]#='
  if [[ $kind == file ]]; then _files; else compadd -- \${=offers}; fi
}

# It is either loaded from $fpath at the first Tab, or sourced.
if [[ $funcstack[1] == _stripe-proxy ]]; then _stripe_proxy; else compdef _stripe_proxy stripe-proxy; fi`;

const fishText = (text: string): string => `'${text.replace(/['\\]/g, "\\$&")}'`;

function fishValue(value: Value): string {
  if (value === "file") return "-F";
  return value === "grant" ? "-f -a '(__stripe_proxy_grants)'" : `-f -a '${value.join(" ")}'`;
}

function fishLines({ path, commands, flags, argument }: CommandNode): string[] {
  const start = `complete -c stripe-proxy -n '__stripe_proxy_at "${path}"'`;
  const command = ({ word, help }: Choice): string => `-a ${word} -d ${fishText(help)}`;
  const flag = ({ word, help, value }: Flag): string =>
    `-l ${word.slice(2)} -d ${fishText(help)}${value ? ` -r ${fishValue(value)}` : ""}`;
  return [fishValue(argument), ...commands.map(command), ...flags.map(flag)].map((rest) => `${start} ${rest}`);
}

function fish({ nodes, settings, grants }: Completions): string {
  const valued = [...settings, ...nodes.flatMap(({ flags }) => flags)].filter(({ value }) => value);
  return `function __stripe_proxy_grants
    string split ' ' '${grants.join(" ")}'
end

# Whether the commands that have been typed are these, as in /roles/show.
function __stripe_proxy_at
    set -l place ''
    set -l before ''
    for word in (commandline -opc)[2..-1]
        if not contains -- $before ${[...new Set(valued.map(({ word }) => word))].join(" ")}
            and contains -- "$place/$word" ${nodes.map(({ path }) => path).join(" ")}
            set place "$place/$word"
        end
        set before $word
    end
    test "$place" = "$argv[1]"
end

${nodes.flatMap(fishLines).join("\n")}`;
}

export const SCRIPTS = { bash, zsh, fish };
