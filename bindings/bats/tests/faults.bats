# What went wrong in a test is remembered, so that `verify` cannot pass after it.
# shellcheck disable=SC2016

load ../cmdshim
load checks

@test "verify remembers a failed unstub, and a later plan is judged on its own" {
  stub first 'a : true'
  mentions 1 'never called' unstub first
  stub second 'b : true'
  second b
  unstub second
  mentions 1 '`unstub first` failed' cmdshim verify
  cmdshim reset
  cmdshim verify
}

@test "a test that empties its folder proves nothing afterwards" {
  stub tool
  find "$BATS_TEST_TMPDIR" -mindepth 1 -delete
  mentions 1 'was deleted during the test' cmdshim verify
  mentions 2 'was deleted during the test' unstub --allow-missing tool
}

@test "a test that stops its sandbox can start afresh" {
  stub tool
  cmdshim stop >/dev/null
  cmdshim verify
}

@test "a retry of a test does not inherit its faults" {
  # shellcheck disable=SC2034
  BATS_TEST_RETRIES=1
  cmdshim verify
  ((BATS_TEST_TRY_NUMBER == 2))
}

@test "unstub fails if the plan's shim was lost" {
  stub tool
  rm -f "$BATS_MOCK_BINDIR/tool"
  mentions 2 'was removed' unstub tool
}

@test "a stub from a pipe beats the shell's memory, and hash still works" {
  hash basename
  basename /a/real >/dev/null
  echo '{"commands": {"basename": {"...": "fake"}}}' | cmdshim load -
  gives 0 fake basename /a/real
  mentions 1 'not found' hash no-such-command
}

@test "stubbing again satisfies unstub only where no real command lay open, and never verify" {
  stub tool
  rm -f "$BATS_MOCK_BINDIR/tool"
  stub tool
  unstub tool
  mentions 1 'was removed' cmdshim verify
  mentions 2 'was removed' cmdshim assert tool --never
  stub uname
  rm -f "$BATS_MOCK_BINDIR/uname"
  stub uname
  mentions 2 'was removed' unstub uname
}
