# shellcheck shell=bash

# gives STATUS OUTPUT COMMAND...: the command ends with that status and prints exactly that.
gives() {
  local status output
  run "${@:3}"
  [[ $status == "$1" && $output == "$2" ]] && return
  printf 'wanted status %s and:\n%s\ngot status %s and:\n%s\n' "$1" "$2" "$status" "$output"
  return 1
}

# mentions STATUS TEXT COMMAND...: the command ends with that status, and TEXT is in its output.
mentions() {
  local status output
  run "${@:3}"
  [[ $status == "$1" && $output == *"$2"* ]] && return
  printf 'wanted status %s and a mention of:\n%s\ngot status %s and:\n%s\n' "$1" "$2" "$status" "$output"
  return 1
}

# admits PATTERN ARG...: a line with that pattern answers a call with those arguments.
admits() {
  stub tool "$1 : echo admitted"
  gives 0 admitted tool "${@:2}"
  unstub tool
}

# refuses PATTERN ARG...: the call fails silently, and then `unstub` fails.
refuses() {
  stub tool "$1 : echo admitted"
  gives 1 '' tool "${@:2}"
  mentions 1 '' unstub tool
}
