# shellcheck shell=bash
# Every Bash script in a sandbox reads this first, through BASH_ENV. It has to leave the script as it
# found it: nothing here may print, fail, start a program, or change $?, $_ or BASH_REMATCH.
# It runs in Bash 3.2, and under any of the script's options. Stderr is closed off to hide it from `set -x`.
{
  _cmdshim_last=$_

  # Runs before each command, and leaves its place in CMDSHIM_AT. `step.rs` reads what this writes.
  _cmdshim_step() {
    [[ ! ${_cmdshim_guarding-} ]] || _cmdshim_guard
    [[ ${BASH_SOURCE[1]-} != *cmdshim-hook.bash ]] || return 0
    # During a pause there are two arguments, and the first shows the script's RETURN trap.
    if (($# == 2)); then
      [[ ! $1 ]] || return 0
      _cmdshim_follow
    fi
    if [[ ! ${CMDSHIM_LINES-}${_cmdshim_guarding-} || $- != *T* ]]; then
      _cmdshim_give_up
      return 0
    fi
    # While a trap's action runs, BASH_COMMAND stays what it was before.
    builtin local _cmdshim_stale=0
    [[ $BASH_COMMAND != "$_cmdshim_command" ]] || _cmdshim_stale=1
    _cmdshim_command=$BASH_COMMAND
    ((BASH_SUBSHELL)) || _cmdshim_top_options=$SHELLOPTS

    builtin printf -v CMDSHIM_AT '%s\037' "$$" "$BASH_SUBSHELL" "$_cmdshim_stale" "${BASH_COMMAND:0:300}" \
      "$SHELLOPTS" "$_cmdshim_top_options" "$_cmdshim_folders" "${BASH_SOURCE[@]}" "${BASH_LINENO[@]}" "${FUNCNAME[@]}"
    [[ ! ${CMDSHIM_HITS-} ]] || _cmdshim_count
    CMDSHIM_AT=$CMDSHIM_AT$'\036'$_cmdshim_outer

    case ${BASH_COMMAND#builtin } in
    .\ * | source\ *) [[ $_cmdshim_folders == *$'\035'"$PWD"$'\035'* ]] || _cmdshim_folders+=$PWD$'\035' ;;
    # A child then inherits `set -T`, and has to know whose it is.
    export\ *SHELLOPTS*) builtin export _cmdshim_own_functrace ;;
    *trap* | *set\ [-+]* | shopt\ * | *BASH_XTRACEFD=* | *\ RETURN) _cmdshim_make_way "${BASH_COMMAND#builtin }" ;;
    esac
  }

  # Without this, Bash would undo a change that the function makes to the trap during a pause.
  builtin declare -ft _cmdshim_step

  # One short write for each command, so that the lines of parallel shells do not mix.
  _cmdshim_count() {
    builtin local _cmdshim_before="$_cmdshim_frames"
    _cmdshim_frames=${#FUNCNAME[@]}
    # Bash also stops on entering a function, where there is no command.
    [[ $_cmdshim_frames -le $_cmdshim_before || ${FUNCNAME[2]-} == source ]] || return 0
    # A script that started the sandbox itself is a test, and has run in part already.
    [[ ${BASH_SOURCE[2]-} != "$_cmdshim_host" ]] || return 0
    builtin printf 'ran %s\n' "${CMDSHIM_AT//$'\n'/ }" >>"$CMDSHIM_HITS" || return 0
  }

  # Steps aside before a command that would show the hook, or be changed by it.
  _cmdshim_make_way() {
    case $1 in
    # A subshell lists its parent's traps only until it changes one, so there it is too late.
    trap | trap\ -p | trap\ -p\ DEBUG) ((BASH_SUBSHELL)) || _cmdshim_give_up ;;
    *'(trap)'* | *'(trap -p)'* | *'(trap -p DEBUG'* | *'(set +o)'* | *BASH_XTRACEFD=*) _cmdshim_give_up ;;
    trap\ * | command\ trap\ * | *\$*\ RETURN)
      # The signals follow the action's last quote. One that is quoted or expanded could be any.
      case "${1##*[\'\"]} " in
      *\ DEBUG\ * | *\ debug\ *) _cmdshim_give_up ;;
      *\ RETURN\ * | *\ return\ * | ' ') _cmdshim_pause ;;
      *) [[ ${1##* } != *\$* ]] || _cmdshim_pause ;;
      esac
      ;;
    shopt\ -s*extdebug*) _cmdshim_own_functrace=1 ;;
    set\ *)
      builtin local _cmdshim_rest="${1%% --*} "
      while [[ $_cmdshim_rest == *\ -* ]]; do
        _cmdshim_rest=${_cmdshim_rest#* -}
        [[ ${_cmdshim_rest%% *} != *T* && ${_cmdshim_rest#* } != functrace* ]] || _cmdshim_own_functrace=1
        [[ ${_cmdshim_rest%% *} != *v* && ${_cmdshim_rest#* } != verbose* ]] || _cmdshim_give_up
      done
      ;;
    esac
    return 0
  }

  # `set -T` takes the hook into functions, and would take a RETURN trap there too. So there are no
  # lines for as long as the script has one.
  _cmdshim_pause() {
    [[ ! $_cmdshim_own_functrace ]] || return 0
    _cmdshim_give_up
    builtin trap '{ _cmdshim_step "$(builtin trap -p RETURN)" "$_"; } 2>/dev/null' DEBUG
  }

  # Bash sets $_ to a command's last argument, so to pass it is to keep it.
  _cmdshim_follow() {
    builtin set -T
    builtin trap '{ _cmdshim_step "$_"; } 2>/dev/null' DEBUG
  }

  _cmdshim_give_up() {
    [[ ! ${_cmdshim_guarding-} ]] || _cmdshim_settle
    builtin trap - DEBUG
    [[ $_cmdshim_own_functrace ]] || builtin set +T
    CMDSHIM_AT=$_cmdshim_outer
    [[ ${CMDSHIM_LINES-} ]] || _cmdshim_shell=
    [[ ! ${CMDSHIM_HITS-} ]] || builtin printf 'lost %s\n' "$$" >>"$CMDSHIM_HITS" || return 0
  }

  if [[ ${CMDSHIM_NOT_FOUND-} ]] && ! builtin declare -F command_not_found_handle >/dev/null; then
    # Bash starts no process for a command that it cannot find. This tries to, for the tracer to see.
    command_not_found_handle() {
      {
        local status=0
        "$CMDSHIM_NOT_FOUND/$1" "${@:2}" || status=$?
        [[ $status == 127 ]] || return "$status"
        builtin set +x
      } 2>/dev/null
      builtin printf '%s: line %s: %s: command not found\n' "${BASH_SOURCE[1]:-$0}" "${BASH_LINENO[0]}" "$1" >&2
      return 127
    }
  fi

  # Stubbed functions need the trap too.
  if [[ ! ${_cmdshim_read_here[1]-} ]]; then
    _cmdshim_guarding=''
    # shellcheck source=../functions/functions.bash
    [[ ! ${CMDSHIM_FUNCTIONS-} ]] || { . "${BASH_SOURCE[0]%/*}/functions.cmdshim-hook.bash" && _cmdshim_enter_script; }
  fi

  if [[ ${CMDSHIM_LINES-}${_cmdshim_guarding-} && ${_cmdshim_shell-} != "$$" ]]; then
    _cmdshim_shell=$$ _cmdshim_host=${BASH_SOURCE[1]-} _cmdshim_outer=${CMDSHIM_AT-}
    _cmdshim_command='' _cmdshim_top_options='' _cmdshim_frames=1000
    # A script's name may be relative to the first of these, or to one where it was sourced.
    _cmdshim_folders=$'\035'$PWD$'\035'
    [[ $- == *T* ]] && _cmdshim_own_functrace=${_cmdshim_own_functrace-1} || _cmdshim_own_functrace=''
    [[ ! ${CMDSHIM_LINES-} ]] || export CMDSHIM_AT=$_cmdshim_outer
    if [[ $- == *v* || ${BASH_XTRACEFD-} ]]; then
      [[ $0 == /* ]] && _cmdshim_file=$0 || _cmdshim_file=$PWD/$0
      [[ ! ${CMDSHIM_HITS-} ]] || builtin printf 'untraced %s\n' "$_cmdshim_file" >>"$CMDSHIM_HITS"
      [[ ! ${_cmdshim_guarding-} ]] || _cmdshim_settle
    else
      _cmdshim_follow
    fi
  fi

  # The user's own file comes last. Bash expands its name, and passes over one that is not there.
  builtin eval "_cmdshim_file=\"${CMDSHIM_BASH_ENV-}\""
  [[ $_cmdshim_file == */* ]] || _cmdshim_file=./$_cmdshim_file
  [[ -f $_cmdshim_file ]] || _cmdshim_file=
} 2>/dev/null
# shellcheck disable=SC1090
if { [[ $_cmdshim_file ]]; } 2>/dev/null; then . "$_cmdshim_file"; fi
{ : "$_cmdshim_last"; } 2>/dev/null
