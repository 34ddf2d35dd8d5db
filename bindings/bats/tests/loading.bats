# What loading the helper does, and what a suite may do around it.
# shellcheck disable=SC2016,SC2317

load checks

setup() {
  eval "$(cmdshim init bats)"
}

@test "init prints the helper that these tests load" {
  cmdshim init bats | cmp - "$BATS_TEST_DIRNAME/../cmdshim.bash"
}

@test "loading sets the folders and puts the stubs first on PATH" {
  [[ $BATS_MOCK_TMPDIR == "$BATS_TEST_TMPDIR" ]]
  [[ $BATS_MOCK_BINDIR == "$BATS_TEST_TMPDIR/bin" ]]
  [[ $PATH == "$BATS_MOCK_BINDIR":* ]]
}

@test "loading creates no file" {
  gives 0 '' ls -A "$BATS_MOCK_TMPDIR"
}

@test "loading again keeps the plans" {
  stub tool 'echo kept'
  load ../cmdshim
  gives 0 kept tool
  unstub tool
}

@test "loading says so when the binary is missing, and CMDSHIM_BIN names one" {
  local helper=$BATS_TEST_DIRNAME/../cmdshim.bash binary
  binary=$(type -P cmdshim)
  mentions 1 'cannot find cmdshim' env -u CMDSHIM_BIN PATH=/nowhere "$BASH" -c '. "$0"' "$helper"
  gives 0 found env CMDSHIM_BIN="$binary" PATH=/nowhere "$BASH" -c '. "$0"; stub tool "echo found"; tool' "$helper"
}

@test "a suite's own files in the folders work and survive" {
  mkdir "$BATS_MOCK_BINDIR"
  printf '#!/bin/sh\necho mine\n' >"$BATS_MOCK_BINDIR/own"
  chmod +x "$BATS_MOCK_BINDIR/own"
  echo note >"$BATS_MOCK_TMPDIR/note"
  stub tool
  unstub tool
  gives 1 'own is not stubbed' unstub own
  gives 0 mine own
  gives 0 note cat "$BATS_MOCK_TMPDIR/note"
}

@test "a stub replaces a suite's own file of that name" {
  mkdir "$BATS_MOCK_BINDIR"
  touch "$BATS_MOCK_BINDIR/tool"
  stub tool 'echo stubbed'
  gives 0 stubbed tool
  unstub tool
}

@test "stubbing works after the suite deletes the folder of stubs" {
  stub tool
  rm -r "$BATS_MOCK_BINDIR"
  stub tool 'echo again'
  gives 0 again tool
  unstub tool
}

@test "a stub answers through a symbolic link" {
  stub tool 'a : echo linked'
  mkdir "$BATS_TEST_TMPDIR/elsewhere"
  ln -s "$BATS_MOCK_BINDIR/tool" "$BATS_TEST_TMPDIR/elsewhere/tool"
  gives 0 linked "$BATS_TEST_TMPDIR/elsewhere/tool" a
  unstub tool
}

@test "any tool can be stubbed, and the helper calls none" {
  local name names=(mkdir ln rm cat touch env sh bash)
  for name in "${names[@]}"; do stub "$name" "\$(echo a) : echo fake $name"; done
  for name in "${names[@]}"; do [[ $("$name" a) == "fake $name" ]]; done
  for name in "${names[@]}"; do unstub "$name"; done
}

@test "a stub beats the shell's memory of the real command, and unstub its memory of the stub" {
  basename /a/real >/dev/null
  stub basename 'exit 7'
  basename /a/real && return 1
  unstub basename
  gives 0 real basename /a/real
}

@test "the helper works under strict options, an odd IFS and another PATH" {
  set -uo pipefail
  local IFS=a PATH=$BATS_MOCK_BINDIR
  stub quiet
  stub tool 'a b : echo answered'
  [[ $(tool a b) == answered ]]
  unstub tool
  unstub quiet
}

@test "a stub answers with no environment, and when made in a subshell" {
  (stub tool 'a : echo answered')
  gives 0 answered env -i "$BATS_MOCK_BINDIR/tool" a
  unstub tool
}

@test "names that differ only in punctuation do not collide" {
  local name names=(a-b a_b a.b 'a b' 0ab)
  for name in "${names[@]}"; do stub "$name" "echo '$name'"; done
  for name in "${names[@]}"; do gives 0 "$name" "$name"; done
  for name in "${names[@]}"; do unstub "$name"; done
}

@test "a path, cmdshim itself or no name at all is refused" {
  mentions 2 'cannot be stubbed' stub cmdshim
  mentions 2 ../tool stub ../tool 'echo never'
  [[ ! -e $BATS_MOCK_TMPDIR/tool ]]
  mentions 2 NAME stub
  mentions 2 NAME unstub
}
