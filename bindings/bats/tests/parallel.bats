# Calls and tests that overlap.
# shellcheck disable=SC2016

load ../cmdshim
load checks

# Writes a suite with this set-up and four tests that each run the given code.
write_suite() {
  {
    printf 'load %q\n%s\n' "$BATS_TEST_DIRNAME/../cmdshim" "$1"
    for n in 1 2 3 4; do printf '@%s "%s" {\n  n=%s; %s\n}\n' test "$n" "$n" "$2"; done
  } >"$BATS_TEST_TMPDIR/suite.bats"
}

@test "parallel calls each take their own line" {
  local n pids=()
  for n in {1..32}; do stub tool "a : echo $n"; done
  for n in {1..32}; do tool a >>"$BATS_TEST_TMPDIR/out" & pids+=($!); done
  wait "${pids[@]}"
  gives 0 "$(seq 32)" sort -n "$BATS_TEST_TMPDIR/out"
  unstub tool
}

@test "parallel calls each take their own line when Bash expands the patterns" {
  local n pids=()
  for n in {1..8}; do stub tool "\$(echo a) : echo $n"; done
  for n in {1..8}; do tool a >>"$BATS_TEST_TMPDIR/out" & pids+=($!); done
  wait "${pids[@]}"
  gives 0 "$(seq 8)" sort -n "$BATS_TEST_TMPDIR/out"
  unstub tool
}

@test "parallel stubs all join the plan" {
  local n pids=()
  for n in {1..8}; do stub tool true & pids+=($!); done
  wait "${pids[@]}"
  for n in {1..8}; do tool; done
  unstub tool
}

@test "a command that calls its own stub gets the next line" {
  stub tool 'a : tool b; echo outer' 'b : echo inner'
  gives 0 $'inner\nouter' tool a
  unstub tool
}

@test "a pattern may call another stub" {
  stub tool '$(other) : echo admitted'
  stub other 'echo a'
  gives 0 admitted tool a
  unstub tool
  unstub other
}

@test "a plan left by one test does not reach the next" {
  write_suite '' 'stub tool "$n : echo $n" "left : true"; [[ $(tool $n) == $n ]]'
  mentions 0 'ok 4' bats "$BATS_TEST_TMPDIR/suite.bats"
}

@test "tests under bats --jobs keep their own plans" {
  command -v parallel >/dev/null || skip 'bats --jobs needs GNU parallel'
  write_suite '' 'stub tool "$n : echo $n"; [[ $(tool $n) == $n ]]; unstub tool'
  mentions 0 'ok 4' bats --jobs 4 "$BATS_TEST_TMPDIR/suite.bats"
}

@test "a plan made in setup_file serves the whole file" {
  write_suite 'setup_file() { stub tool "echo "{1..4}; }; teardown_file() { unstub tool; }' '[[ $(tool) == $n ]]'
  mentions 0 'ok 4' env -u BATS_TEST_TMPDIR bats "$BATS_TEST_TMPDIR/suite.bats"
}

@test "a wrong call fails its test even when the status is ignored" {
  write_suite '' 'stub tool "1 : true"; tool $n || true; unstub tool'
  mentions 1 $'\nok 1 1\nnot ok 2 2' bats --tap "$BATS_TEST_TMPDIR/suite.bats"
}
