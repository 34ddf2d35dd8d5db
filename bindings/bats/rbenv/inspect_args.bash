# shellcheck shell=bash

# inspect_args ARG...: prints the arguments on one line, with quotes that show where each ends.
inspect_args() {
  builtin local word shown=
  for word in "$@"; do
    case $word in
      *' '*) word=\"${word//\"/\\\"}\" ;;
      *\"*) word=\'$word\' ;;
    esac
    shown+=" $word"
  done
  builtin printf %s "${shown# }"
}
