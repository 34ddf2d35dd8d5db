# The part of a line before ` : `.
# shellcheck disable=SC2016,SC2030,SC2031,SC2088 # Patterns are quoted so that the stub expands them.

load ../cmdshim
load checks

@test "a line splits at its first spaced colon" {
  stub tool 'a:b c: : echo x : y'
  gives 0 'x : y' tool a:b c:
  unstub tool
}

@test "a line with no spaced colon admits any arguments" {
  stub tool 'echo a:b' 'echo a:b'
  gives 0 a:b tool
  gives 0 a:b tool x y z
  unstub tool
}

@test "after a leading double colon the whole line is the command" {
  stub tool '::echo a : b'
  gives 0 'a : b' tool x
  unstub tool
}

@test "a leading colon and space admit no arguments" {
  stub tool ': echo a : b' ': echo never'
  gives 0 'a : b' tool
  gives 1 '' tool x
  mentions 1 '' unstub tool
}

@test "quotes and backslashes group words as in Bash" {
  admits "'a b' \"c d\" e\\ f ''" 'a b' 'c d' 'e f' ''
  admits "\$'a\\nb\\xff'" $'a\nb\xff'
  refuses "'a b'" a b
  refuses 'a b' 'a b'
}

@test "variables come from the environment of the call, and split unless quoted" {
  export WORDS='a b'
  admits '$WORDS "${WORDS}"' a b 'a b'
  refuses '$WORDS' 'a b'
  stub tool '$WORDS : echo admitted'
  WORDS=later gives 0 admitted tool later
  unstub tool
}

@test "a variable that is not exported is empty" {
  # shellcheck disable=SC2034
  private=value
  admits '$private a "$private" b' a '' b
}

@test "every other Bash expansion works too" {
  admits '$(echo a b) ${UNSET:-c} $((1 + 2)) {d,e} ~ "$PWD"' a b c 3 d e ~ "$PWD"
  admits '"$1" "$1"' same same
  refuses '$(echo a)' b
}

@test "a pattern is never a file glob" {
  cd "$BATS_TEST_TMPDIR"
  touch abc
  refuses 'a*' abc
  refuses 'a?c $(true)' abc
  admits 'a* a?c [a]bc' 'a*' 'a?c' '[a]bc'
}

@test "a lone star matches any one argument, however it is quoted" {
  admits "* \\* '*' \"*\"" a 'b c' '' -d
  refuses '*' a b
}

@test "the wildcards of fixtures are plain text in a plan" {
  refuses '...' a
  refuses "'<name>'" a
}

@test "an extra argument is a mismatch, even an empty one" {
  refuses a a b
  refuses a a ''
}

@test "a missing argument compares as empty" {
  admits "a '' *" a
  refuses 'a b' a
}

@test "arguments are text, never code" {
  cd "$BATS_TEST_TMPDIR"
  admits '* $(echo b)' '$(touch ran)' b
  [[ ! -e ran ]]
}
