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
