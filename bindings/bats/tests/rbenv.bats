# The dialect of rbenv and of npm's bats-mock.
# shellcheck disable=SC2016,SC2030,SC2031,SC2317,SC2329

bats_require_minimum_version 1.5.0
load checks

setup() {
  stub() { false; }
  stub_repeated() { false; }
  unstub() { false; }
  eval "$(cmdshim init bats --dialect rbenv)"
}

unplanned() {
  run -127 tool "$@"
  [[ -z $output ]]
}

refuses() {
  stub tool "$1 : echo admitted"
  unplanned "${@:2}"
  mentions 1 '1 wrong call' unstub tool
}

@test "each word is a glob, as in a case" {
  admits 'get-* v?.[0-9] [!a]*' get-a/b v1.2 .b
  admits '-[sS]' -S
  admits '\*' '*'
  refuses '\*' a
  refuses 'v?' v10
  refuses 'a* b*' b a
}

@test "a pattern splits at white space, and nothing in it is expanded" {
  admits $'  a \t b' a b
  admits '"a b" $HOME' '"a' 'b"' '$HOME'
  refuses '"a b"' 'a b'
}

@test "extra arguments are admitted, and a missing one is empty" {
  admits 'a' a b c
  admits '' a
  admits 'a *' a
  refuses 'a ?*' a
  refuses 'b' a b
}

@test "a call past the end exits 127, and an empty line does not count" {
  stub tool '' 'echo one'
  gives 0 one tool
  unplanned
  mentions 1 '1 extra call' unstub tool
}

@test "a line's code has globbing and inspect_args, even with no environment" {
  cd "$BATS_TEST_TMPDIR"
  touch a.txt
  stub tool 'x : echo *.txt "$(inspect_args "$@")"'
  gives 0 "a.txt x \"b \\\"c\" 'd\"'" env -i "$BATS_MOCK_BINDIR/tool" x 'b "c' 'd"'
  unstub tool
}

@test "a repeated plan answers with the first line that admits the call" {
  stub_repeated tool 'a : echo a' 'b* : echo b' 'bb : echo never'
  gives 0 b tool bb
  gives 0 a tool a
  gives 0 b tool b
  unplanned c
  unstub tool
  cmdshim verify
}

@test "a repeated plan needs as many calls as it has lines" {
  stub_repeated tool 'a : true' 'b : true'
  tool a
  mentions 1 'tool got 1 call, and its repeated plan has 2 lines' unstub tool
}

@test "a suite's own stub_repeated still works" {
  export MY_TOOL_STUB_NOINDEX=1
  stub my-tool 'echo again'
  gives 0 again my-tool
  gives 0 again my-tool
  unstub my-tool
}

@test "a stub is found after the suite has set PATH afresh" {
  PATH=${PATH#"$BATS_MOCK_BINDIR":}
  stub tool 'echo found'
  gives 0 found tool
  unstub tool
}

@test "the helper finds cmdshim after the suite has cut PATH down" {
  cmdshim init bats --dialect rbenv >"$BATS_TEST_TMPDIR/helper"
  gives 0 found env -u CMDSHIM_BIN BATS_SAVED_PATH="$PATH" PATH=/nowhere "$BASH" -ec \
    '. "$0"; stub tool "echo found"; tool' "$BATS_TEST_TMPDIR/helper"
}

@test "stub makes the folder that the suite's own would have made" {
  local TMP=$BATS_TEST_TMPDIR/suite
  PATH=$PATH:$TMP/bin
  stub tool
  [[ -d $TMP/bin ]]
}
