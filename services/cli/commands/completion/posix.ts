// The part of the script that bash and zsh share. It uses nothing newer than bash 3.2, which macOS has.
import type { Completions, Flag, Value } from "./tree.ts";

const joinWords = (items: readonly { word: string }[]): string => items.map(({ word }) => word).join(" ");
const offer = (value: Value): string => (typeof value === "string" ? `kind=${value}` : `offers='${value.join(" ")}'`);

/** The lines of a `case` that say what follows each flag. */
const valueCases = (start: string, flags: readonly Flag[]): string[] =>
  flags.flatMap(({ word, value }) => (value ? [`    ${start}' ${word}') ${offer(value)} ;;`] : []));

/** Defines `_stripe_proxy_offers`, which takes the words up to the cursor, and sets `offers`, or `kind` to `file`. */
export function offersFunction({ nodes, settings, grants }: Completions): string {
  const subcommands = nodes.slice(1).map(({ path }) => path);
  const own = nodes.flatMap(({ path, flags }) =>
    valueCases(
      `'${path}'`,
      flags.filter(({ word }) => !settings.some((setting) => setting.word === word)),
    ),
  );
  const cases = nodes.map(
    ({ path, commands, flags, argument }) =>
      `    '${path}') flags='${joinWords(flags)}'; ${commands.length > 0 ? `offers='${joinWords(commands)}'` : offer(argument)} ;;`,
  );
  return `# Succeeds if the flag $2 takes a value after the command $1, and says what that may be.
_stripe_proxy_value() {
  case "$1 $2" in
${[...own, ...valueCases("*", settings)].join("\n")}
    *) return 1 ;;
  esac
}

_stripe_proxy_offers() {
  local place='' flag='' flags=''
  while [ $# -gt 1 ]; do
    if [ -n "$flag" ]; then flag=''
    elif _stripe_proxy_value "$place" "$1"; then flag=$1
    else case "$place/$1" in ${subcommands.join("|")}) place="$place/$1" ;; esac
    fi
    shift
  done
  offers='' kind=''
  case "$flag$1" in --*=*) [ -n "$flag" ] || flag=\${1%%=*} ;; esac
  if [ -n "$flag" ]; then _stripe_proxy_value "$place" "$flag"
  else
    case "$place" in
${cases.join("\n")}
    esac
    case "$1" in -*) offers=$flags kind='' ;; esac
  fi
  if [ "$kind" = grant ]; then offers='${grants.join(" ")}'; fi
}`;
}
