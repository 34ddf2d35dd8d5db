# The part of a line after ` : `.
# shellcheck disable=SC2016,SC2030,SC2031,SC2317 # Commands are quoted so that the stub runs them.

load ../cmdshim
load checks

@test "the command is Bash code with the call's arguments" {
  stub tool '* * : [[ $# == 2 ]] && printf "<%s>" "$@"'
  gives 0 '<a b><-c>' tool 'a b' -c
  unstub tool
}

@test "the command runs without errexit" {
  stub tool 'false; echo after'
  gives 0 after tool
  unstub tool
}

@test "the command has the caller's exported environment and directory" {
  stub tool 'echo "$EXPORTED,$private,$PWD"; greet'
  greet() { echo hello; }
  export -f greet
  # shellcheck disable=SC2034
  private=no
  cd /
  EXPORTED=yes gives 0 $'yes,,/\nhello' tool
  unstub tool
}

@test "the command has the caller's streams" {
  cd "$BATS_TEST_TMPDIR"
  stub tool 'read -r line; echo "out $line"; echo err >&2; echo seven >&7'
  tool <<<in >out 2>err 7>seven
  gives 0 $'out in\nerr\nseven' cat out err seven
  unstub tool
}

@test "stdin is left for the caller unless the command reads it" {
  stub tool 'a : true' '$(echo b) : true'
  while read -r word; do tool "$word"; done <<<$'a\nb'
  unstub tool
}

@test "the command's status is the call's and does not fail the plan" {
  stub tool 'exit 42' 'false' 'a : '
  gives 42 '' tool
  gives 1 '' tool
  gives 0 '' tool a
  unstub tool
}

@test "the command globs only if its line has no pattern" {
  cd "$BATS_TEST_TMPDIR"
  touch a.txt
  stub tool '* : echo $1' 'echo $1'
  gives 0 '*.txt' tool '*.txt'
  gives 0 a.txt tool '*.txt'
  unstub tool
}

@test "a line may be longer than the limit on one argument" {
  stub tool "a : text=$(printf '%0300000d' 0); echo \${#text} \$# \$1"
  gives 0 '300000 1 a' tool a
  unstub tool
}

@test "a command may call another stub" {
  stub outer 'inner a; echo outer'
  stub inner 'a : echo inner'
  gives 0 $'inner\nouter' outer
  unstub outer
  unstub inner
}
