# Bats's own calls are not the test's.
# shellcheck disable=SC2016

# Runs the Bats file on stdin with each released helper. Bats gets these arguments.
passes() {
  local helper body
  body=$(sed 's/^ *%test/@test/')
  for helper in .. ../../../tests/compat/v1; do
    printf 'load %q\n%s\n' "$BATS_TEST_DIRNAME/$helper/cmdshim" "$body" >"$BATS_TEST_TMPDIR/inner.bats"
    env -i PATH="$PATH" "$BATS_ROOT/bin/bats" "$@" "$BATS_TEST_TMPDIR/inner.bats" 3>&-
  done
}

@test "a test may leave rm, cp, mktemp and date stubbed" {
  passes --timing <<'END'
  %test "stubbed" {
    for name in rm cp mktemp date; do cmdshim stub "$name" old --exit 3; done
    bats_require_minimum_version 1.5.0
    run -3 --separate-stderr rm old
    cmdshim verify
  }
END
}

@test "stubs from setup_file count none of Bats's calls, in a retry either" {
  [[ -e /proc/self/fd ]] || return 0
  passes <<'END'
  BATS_TEST_RETRIES=1
  setup_file() { for name in rm mkdir; do cmdshim stub "$name" --times 0; done; }
  teardown_file() { cmdshim verify; }
  %test "second try" { ((BATS_TEST_TRY_NUMBER == 2)); }
END
}

@test "a Bats that times its tests with the date on PATH gets the real one" {
  [[ -e /proc/self/fd ]] || return 0
  passes --timing <<'END'
  get_mills_since_epoch() { printf -v "$1" %d "$(($(date +%s%N) / 1000000))"; }
  %test "stubbed" {
    cmdshim stub date --stdout 'no number'
    [[ $(date +%s%N) == 'no number' ]]
  }
END
}

@test "the test's own call with the same arguments goes to the stub" {
  passes <<'END'
  teardown() { run rm -r "$BATS_TEST_TMPDIR"; cmdshim assert rm --times 3; }
  %test "stubbed" {
    cmdshim stub rm
    rm -r "$BATS_TEST_TMPDIR"
    { rm -r "$BATS_TEST_TMPDIR"; } >&3 2>&3 4>&-
  }
END
}

@test "a test that may be retried keeps its own rm -r of its folder" {
  echo 'wipe() { rm -r "$BATS_TEST_TMPDIR"; }' >"$BATS_TEST_TMPDIR/wipe.bash"
  for call in 'rm -r "$BATS_TEST_TMPDIR"' 'load wipe; run wipe'; do
    passes <<END
  BATS_TEST_RETRIES=1
  %test "stubbed" { cmdshim stub rm; $call; cmdshim assert rm --times 1; }
END
  done
}
