# This dialect's `stub` takes the place of the one before it, which is then never called.
# shellcheck shell=bash disable=SC2329

# A suite of the rbenv family cuts PATH down before this is loaded. Bats keeps the one that it started with.
: "${CMDSHIM_BIN:=$(PATH=$PATH:${BATS_SAVED_PATH:-$PATH} builtin type -P cmdshim)}"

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

# For `cmdshim stub --function`, `cmdshim` has to be a function. The binary gives that code once for each run.
_cmdshim_code=$BATS_RUN_TMPDIR/cmdshim.code/functions.cmdshim-hook.bash
[[ -f $_cmdshim_code ]] || "$_cmdshim_binary" bats --dir "${_cmdshim_code%/*}" functions || return
# shellcheck source=/dev/null
. "$_cmdshim_code"
_cmdshim_define

# Coverage is added up as a test ends. `teardown` is the suite's, so this goes before Bats's own last step.
if [[ ${CMDSHIM_COVERAGE-} && $0 == */bats-exec-test ]] && ! builtin declare -F _cmdshim_bats_exit_trap >/dev/null; then
  _cmdshim_code=$("$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" cover) || return
  builtin eval "$_cmdshim_code"
  _cmdshim_code=$(builtin declare -f bats_exit_trap) || {
    builtin printf 'cmdshim: coverage does not work with this version of Bats\n' >&2
    return 1
  }
  builtin eval "_cmdshim_$_cmdshim_code"
  # shellcheck disable=SC2034,SC2317,SC2329
  bats_exit_trap() {
    if [[ -e ${CMDSHIM_HITS-} ]]; then
      "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" collect >>"$BATS_OUT" 2>&1 || BATS_TEARDOWN_COMPLETED=
    fi
    _cmdshim_bats_exit_trap
  }

  # For the code that a test sources, the hook's functions run from Bats's own DEBUG trap, and leave that alone.
  _cmdshim_shell=$$ _cmdshim_host='' _cmdshim_outer='' _cmdshim_folders='' _cmdshim_own_functrace=1
  _cmdshim_command='' _cmdshim_top_options='' _cmdshim_frames=1000
  CMDSHIM_BASH_ENV='' builtin eval ". \"$BASH_ENV\""
  # shellcheck disable=SC2034,SC2317,SC2329
  {
    _cmdshim_give_up() {
      [[ ! $_cmdshim_guarding ]] || _cmdshim_settle
      CMDSHIM_AT=
      builtin printf 'lost %s\n' "$$" >>"$CMDSHIM_HITS"
    }
    # Bats has `set -T` on by itself, except inside `run`.
    _cmdshim_pause() {
      [[ " ${FUNCNAME[*]} " == *' run '* ]] || return 0
      builtin set +T
      _cmdshim_give_up
    }
    _cmdshim_is_under_test() {
      [[ ${FUNCNAME[1]-} != run ]] || builtin set -T
      [[ $_cmdshim_folders == *$'\035'"$PWD"$'\035'* ]] || _cmdshim_folders+=$'\035'$PWD$'\035'
      case ${BASH_SOURCE[1]-} in
      "${BASH_SOURCE[0]}" | "$BATS_TEST_SOURCE" | *cmdshim-hook.bash | */bats-core/*) ;;
      */bats-assert/* | */bats-support/* | */bats-file/* | */test_helper.bash | */test_helper/*) ;;
      *) return 0 ;;
      esac
      CMDSHIM_AT='' _cmdshim_frames=$((${#FUNCNAME[@]} + 1))
      return 1
    }
    _cmdshim_join_trap() {
      builtin eval "builtin set -- $(builtin trap -p DEBUG)"
      # Bats blames a failed `teardown` on the last line that its trap saw, which must not be one of ours.
      # shellcheck disable=SC2064
      builtin trap '[[ ${FUNCNAME[0]-} == *bats_exit_trap ]] || '"${3:-:}"'; if _cmdshim_is_under_test; then _cmdshim_step x; else _cmdshim_guard_bats; fi 2>/dev/null' DEBUG
    }
    # Bats sets its trap anew as the test starts.
    builtin eval "_cmdshim_$(builtin declare -f bats_setup_tracing)"
    bats_setup_tracing() {
      _cmdshim_bats_setup_tracing
      _cmdshim_join_trap
    }
  }
  _cmdshim_join_trap
fi

# stub NAME [LINE]...
stub() {
  builtin local plan=
  (($# < 2)) || builtin printf -v plan '%s\n' "${@:2}"
  # The plan goes through stdin, because the size of an argument is limited.
  "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" stub --bash "$BASH" -- "${@:1:1}" <<<"$plan" || return
  { _cmdshim_warn "$1"; } 9>&2 2>/dev/null
}

# unstub [--allow-missing] NAME
unstub() {
  { _cmdshim_warn "$@"; } 9>&2 2>/dev/null
  "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" unstub "$@"
}

# shellcheck shell=bash disable=SC2154

# The dialect of rbenv and of npm's bats-mock, as `--dialect rbenv` asked. This `stub` replaces the one above.

# stub NAME [LINE]...
stub() {
  _cmdshim_rbenv_stub '' "$@"
}

# stub_repeated NAME [LINE]...
stub_repeated() {
  _cmdshim_rbenv_stub --repeat "$@"
}

_cmdshim_rbenv_stub() {
  builtin local folder plan=
  (($# < 3)) || builtin printf -v plan '%s\n' "${@:3}"
  # These suites set PATH afresh, and may do so after this helper is loaded.
  [[ :$PATH: == *:"$CMDSHIM_BATS_DIR/bin":* ]] || PATH=$CMDSHIM_BATS_DIR/bin:$PATH
  # A suite's own `stub` makes its folder on the way, and tests write there.
  for folder in "${TMP-}/bin" "${BATS_TMPDIR-}/bin"; do
    [[ -d $folder || :$PATH: != *:"$folder":* ]] || builtin command -p mkdir -p "$folder" || return
  done
  "$_cmdshim_binary" bats --dir "$CMDSHIM_BATS_DIR" stub --dialect rbenv ${1:+"$1"} --bash "$BASH" \
    -- "${@:2:1}" <<<"$plan" || return
  { _cmdshim_warn "$2"; } 9>&2 2>/dev/null
}

# shellcheck shell=bash

# inspect_args ARG...: prints the arguments on one line, with quotes that show where each ends.
inspect_args() {
  builtin local word shown=
  for word in "$@"; do
    case $word in
      *' '*) word=\"${word//\"/\\\"}\" ;;
      *\"*) word=\'$word\' ;;
    esac
    shown+=" $word"
  done
  builtin printf %s "${shown# }"
}
