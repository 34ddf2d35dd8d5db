# shellcheck shell=bash
#
# `stub` and `unstub` for Bats, in the dialect of bats-mock. Printed by `cmdshim init bats`.
#
# A test may stub any tool, so this runs only Bash builtins and, by its absolute path, cmdshim.

_cmdshim_binary=$(builtin type -P -- "${CMDSHIM_BIN:-cmdshim}") || {
  builtin printf 'cmdshim: cannot find %s; put cmdshim on PATH, or its path in CMDSHIM_BIN\n' \
    "${CMDSHIM_BIN:-cmdshim}" >&2
  return 1
}
[[ $_cmdshim_binary == /* ]] || _cmdshim_binary=$PWD/$_cmdshim_binary

# Bats also reads each file outside any test, for `setup_file`. It removes these folders itself.
BATS_MOCK_TMPDIR=${BATS_TEST_TMPDIR:-${BATS_FILE_TMPDIR:-${BATS_SUITE_TMPDIR:-${BATS_RUN_TMPDIR:-}}}}
[[ $BATS_MOCK_TMPDIR ]] || {
  builtin printf 'cmdshim: this helper must be loaded by Bats 1.4 or later\n' >&2
  return 1
}
BATS_MOCK_BINDIR=$BATS_MOCK_TMPDIR/bin
[[ $PATH == "$BATS_MOCK_BINDIR":* ]] || PATH=$BATS_MOCK_BINDIR:$PATH

# The folder stays empty until the first use of cmdshim makes it a sandbox.
export PATH CMDSHIM_DIR=$BATS_MOCK_TMPDIR CMDSHIM_BATS_DIR=$BATS_MOCK_TMPDIR

# The shell remembers where it found each command, and would miss a stub that comes or goes. Telling
# it not to makes `hash` fail, so a function stands in for that.
builtin set +h
builtin declare -F hash >/dev/null || hash() {
  builtin local status=0
  builtin set -h
  builtin hash "$@" || status=$?
  builtin set +h
  return "$status"
}

# stub NAME [LINE]...
stub() {
  builtin local plan=
  (($# < 2)) || builtin printf -v plan '%s\n' "${@:2}"
  # The plan goes through stdin, because the size of an argument is limited.
  "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" stub --bash "$BASH" -- "${@:1:1}" <<<"$plan"
}

# unstub [--allow-missing] NAME
unstub() {
  "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" unstub "$@"
}
