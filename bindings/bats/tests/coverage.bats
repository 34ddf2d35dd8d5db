# Coverage over a whole suite.
# shellcheck disable=SC2016

load checks

@test "every test adds its lines, whether it passes or fails, and a wrong call names its line" {
  cd "$BATS_TEST_TMPDIR"
  printf '%s\n' 'git "$1"' 'exit' 'git wipe' >deploy.sh
  {
    printf 'load %q\n' "$BATS_TEST_DIRNAME/../cmdshim"
    printf '@%s "%s" {\n  stub git "push : true"\n  run bash deploy.sh %s\n  unstub git\n}\n' \
      test passes push test fails pull
  } >suite.bats

  mentions 1 'at deploy.sh:1' env CMDSHIM_COVERAGE="$PWD/lcov.info" "$BATS_ROOT/bin/bats" suite.bats
  gives 0 $'DA:1,2\nDA:2,2\nDA:3,0' grep ^DA lcov.info
}

@test "functions that a test sources are covered, also under run, and Bats's own files are not" {
  cd "$BATS_TEST_TMPDIR"
  printf '%s\n' 'tool=git' 'push() {' '  $tool "$1"' '}' 'wipe() {' '  git wipe' '}' >lib.sh
  {
    printf 'load %q\n. ./lib.sh\n' "$BATS_TEST_DIRNAME/../cmdshim"
    printf '@%s "%s" {\n  stub git "push : true"\n  %s\n  unstub git\n}\n' \
      test calls 'push push' test runs 'run push pull' test itself 'git push'
  } >suite.bats

  mentions 1 'at lib.sh:3 in push'$'\n' env CMDSHIM_COVERAGE="$PWD/lcov.info" "$BATS_ROOT/bin/bats" suite.bats
  gives 0 $'DA:1,3\nDA:3,2\nDA:6,0' grep -e ^DA -e 'not traced' lcov.info
}

@test "under run, a RETURN trap fires as it does with no coverage" {
  cd "$BATS_TEST_TMPDIR"
  printf '%s\n' 'inner() { :; }' 'outer() { trap "echo back" RETURN; inner; }' >lib.sh
  {
    printf 'load %q\n. ./lib.sh\n' "$BATS_TEST_DIRNAME/../cmdshim"
    printf '@%s once {\n  run outer\n  echo "$output" >>seen\n}\n' test
  } >suite.bats

  "$BATS_ROOT/bin/bats" suite.bats
  mv seen without
  CMDSHIM_COVERAGE="$PWD/lcov.info" "$BATS_ROOT/bin/bats" suite.bats
  grep -q back seen
  diff without seen
}

@test "a failed teardown is shown at its own line" {
  cd "$BATS_TEST_TMPDIR"
  printf 'load %q\nteardown() {\n  false\n}\n@%s passes {\n  true\n}\n' "$BATS_TEST_DIRNAME/../cmdshim" test >suite.bats

  mentions 1 'suite.bats, line 3)' env CMDSHIM_COVERAGE="$PWD/lcov.info" "$BATS_ROOT/bin/bats" suite.bats
}
