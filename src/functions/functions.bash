# shellcheck shell=bash
# Stubs of shell functions and builtins. A started shell, a Bats test and the hook in a script all read this.
#
# A stubbed name becomes a function, the stand-in, that runs the name's shim. Bash does not say when a
# function is defined, so a DEBUG trap puts the stand-in back before each command that might call it.
#
# Any builtin that `fixture/functions.rs` allows may be stubbed, so each of those is called through `builtin`. Variables
# have a prefix, since an original function and `read` see them. This runs in Bash 3.2, under any options.

# Even `set -a` exports no array, so this tells whether this very shell has been here.
if [[ ! ${_cmdshim_read_here[1]-} ]]; then
  _cmdshim_read_here=(1 1)
  _cmdshim_shims=()      # those of the names that this shell stands in for
  _cmdshim_guarding=''   # set while there are any
  _cmdshim_is_script=''  # set if the hook read this, and not a test's own shell
  _cmdshim_unguarded=''  # set once a command may have run with no trap before it
  _cmdshim_traps=''      # set if the shell has its own use for the traps
  _cmdshim_hook=''       # what BASH_ENV has been set to, if anything
fi

# ---- The ways in

# From the code that `start` prints. Only there, outside any function, does Bash show its traps: they are $1.
_cmdshim_enter_shell() {
  {
    [[ ! $1 ]] || _cmdshim_traps=1
    builtin declare -F cmdshim >/dev/null || _cmdshim_undo+=' unset -f cmdshim;'
    _cmdshim_define
    _cmdshim_update load || builtin true
  } 9>&2 2>/dev/null
}

# From the hook, which sets its trap next.
_cmdshim_enter_script() {
  _cmdshim_is_script=1 _cmdshim_traps=1 _cmdshim_shell=''
  _cmdshim_define
  _cmdshim_sync || builtin true
}

# ---- The `cmdshim` function

# A program cannot change the shell that started it, so `cmdshim` is this function.
_cmdshim_define() {
  # shellcheck disable=SC2317,SC2329
  builtin declare -F cmdshim >/dev/null || cmdshim() {
    { local _cmdshim_status=0 && { _cmdshim_audit || builtin true; }; } 2>/dev/null
    { [[ ${1-} != stop ]] || _cmdshim_warn || builtin true; } 9>&2 2>/dev/null
    # Under `set -e`, a failure of `builtin command` ends the shell even before `||`.
    case ${1-} in
    stub | load) (CMDSHIM_SHELL=bash exec cmdshim "$@") || _cmdshim_status=$? ;;
    run | exec | sweep | record | job) _cmdshim_launch "$@" || _cmdshim_status=$? ;;
    *) (exec cmdshim "$@") || _cmdshim_status=$? ;;
    esac
    { _cmdshim_update "$@" || builtin true; } 9>&2 2>/dev/null
    return "$_cmdshim_status"
  }
}

# After `cmdshim run ... &`, $! is a subshell that runs the function. So a subshell passes TERM and HUP on,
# unless it has jobs or traps of its own.
_cmdshim_launch() {
  # A subshell lists its parent's traps until it changes one.
  if ((BASH_SUBSHELL == 0)) || [[ $(builtin jobs -p) ]] || { builtin trap - SYS && [[ $(builtin trap -p TERM HUP) ]]; } ||
    ! { builtin true 8<&0; } 2>/dev/null; then
    (exec cmdshim "$@")
    return
  fi
  local _cmdshim_signal='' _cmdshim_passed='' _cmdshim_ended
  builtin trap '_cmdshim_signal=15' TERM
  builtin trap '_cmdshim_signal=1' HUP
  (builtin trap - INT QUIT && exec cmdshim "$@") <&0 &
  while builtin true; do
    [[ ! $_cmdshim_signal ]] || builtin kill -"$_cmdshim_signal" $! 2>/dev/null
    _cmdshim_passed=${_cmdshim_signal:-$_cmdshim_passed} _cmdshim_signal=''
    builtin wait $! 2>/dev/null
    _cmdshim_ended=$?
    [[ $_cmdshim_signal ]] || break
  done
  builtin trap - TERM HUP
  # The signal that ended cmdshim ends this shell too.
  [[ ! $_cmdshim_passed ]] || ((_cmdshim_ended != 128 + _cmdshim_passed)) || builtin exit "$_cmdshim_ended"
  return "$_cmdshim_ended"
}

# Follows the subcommand in the arguments. Warnings go to descriptor 9.
_cmdshim_update() {
  _cmdshim_sync
  case ${1-} in
  stub) _cmdshim_warn "${@:2}" ;;
  load | assert | verify | calls) _cmdshim_warn ;;
  esac
}

# Names each function that hides a stub: among the arguments, if there are any.
_cmdshim_warn() {
  local _cmdshim_name _cmdshim_names=("$@")
  if (($# == 0)); then
    local _cmdshim_flags=$- _cmdshim_fails=''
    ! builtin shopt -q failglob || _cmdshim_fails=1
    set +f && builtin shopt -u failglob
    _cmdshim_names=(cmdshim "${CMDSHIM_DIR-/nowhere}"/bin/*)
    [[ $_cmdshim_flags != *f* ]] || set -f
    [[ ! $_cmdshim_fails ]] || builtin shopt -s failglob
  fi
  for _cmdshim_name in "${_cmdshim_names[@]}"; do
    _cmdshim_name=${_cmdshim_name##*/}
    builtin declare -F -- "$_cmdshim_name" >/dev/null && [[ -e ${CMDSHIM_DIR-}/bin/$_cmdshim_name ]] || continue
    # A wrapper passes the call on. `shells.rs` knows an exported one by the same signs.
    case $(builtin declare -f -- "$_cmdshim_name") in
    *_cmdshim_* | *"command $_cmdshim_name"* | *"env $_cmdshim_name"* | *"/bin/$_cmdshim_name\""*) continue ;;
    esac
    local _cmdshim_warning="cmdshim: warning: the shell function $_cmdshim_name hides its stub; stub it with --function"
    builtin printf '%s\n' "$_cmdshim_warning" >&9
    # Bats drops the stderr of a test that passes, so its console is told too, once.
    [[ ${_cmdshim_binary-} && ${_cmdshim_told-} != *"/$_cmdshim_name/"* ]] || continue
    _cmdshim_told+=/$_cmdshim_name/
    builtin printf '# %s\n' "$_cmdshim_warning" >&3 || builtin true
  done
}

# ---- Which names are stubbed

# Sets _cmdshim_wanted to the shims that sandboxes list, and _cmdshim_dirs to those sandboxes, innermost first.
_cmdshim_list() {
  local _cmdshim_rest=${CMDSHIM_DIR-}:${CMDSHIM_FUNCTIONS-}: _cmdshim_dir _cmdshim_name _cmdshim_taken=/
  _cmdshim_wanted=() _cmdshim_dirs=''
  while [[ $_cmdshim_rest ]]; do
    _cmdshim_dir=${_cmdshim_rest%%:*} _cmdshim_rest=${_cmdshim_rest#*:}
    [[ -s $_cmdshim_dir/cmdshim.lines/functions && :$_cmdshim_dirs != *":$_cmdshim_dir:"* ]] || continue
    _cmdshim_dirs+=$_cmdshim_dir:
    while IFS='' builtin read -r _cmdshim_name; do
      [[ $_cmdshim_taken == *"/$_cmdshim_name/"* ]] || _cmdshim_wanted+=("$_cmdshim_dir/bin/$_cmdshim_name")
      _cmdshim_taken+=$_cmdshim_name/
    done <"$_cmdshim_dir/cmdshim.lines/functions"
    # Without this file, no check takes an empty log for proof.
    builtin true >>"$_cmdshim_dir/cmdshim.marks/functions-read" || builtin true
  done
}

# Makes this shell stand in for the names that are listed, and for no others.
_cmdshim_sync() {
  local _cmdshim_wanted _cmdshim_dirs _cmdshim_shim
  _cmdshim_list
  [[ ${_cmdshim_wanted[*]-} != "${_cmdshim_shims[*]-}" ]] || return 0
  for _cmdshim_shim in ${_cmdshim_shims[@]+"${_cmdshim_shims[@]}"}; do
    _cmdshim_unwrap "${_cmdshim_shim##*/}"
  done
  _cmdshim_shims=(${_cmdshim_wanted[@]+"${_cmdshim_wanted[@]}"}) _cmdshim_guarding=${_cmdshim_dirs:+1}
  for _cmdshim_shim in ${_cmdshim_shims[@]+"${_cmdshim_shims[@]}"}; do
    # One that was exported comes as text, and is made again so that Bash knows it for cmdshim's.
    _cmdshim_unwrap "${_cmdshim_shim##*/}"
    _cmdshim_wrap "$_cmdshim_shim"
  done
  _cmdshim_export
  [[ ! $_cmdshim_guarding ]] || _cmdshim_watch
}

# Has the Bash scripts below this shell read the hook, for as long as there are names.
_cmdshim_export() {
  if [[ $_cmdshim_hook && ${BASH_ENV-} == "$_cmdshim_hook" ]]; then
    BASH_ENV=${CMDSHIM_BASH_ENV-} _cmdshim_hook=''
    unset CMDSHIM_BASH_ENV
    [[ $BASH_ENV ]] || unset BASH_ENV
  fi
  unset CMDSHIM_FUNCTIONS
  [[ $_cmdshim_dirs ]] || return 0
  export CMDSHIM_FUNCTIONS=${_cmdshim_dirs%:}
  [[ ${BASH_ENV-} != *cmdshim-hook.bash ]] || return 0
  # Bash expands the variable as if it stood in double quotes.
  local _cmdshim_sign
  _cmdshim_hook=${_cmdshim_dirs%%:*}/cmdshim.lines/cmdshim-hook.bash
  for _cmdshim_sign in "\\" '$' '`' '"'; do
    _cmdshim_hook=${_cmdshim_hook//"$_cmdshim_sign"/\\$_cmdshim_sign}
  done
  export CMDSHIM_BASH_ENV=${BASH_ENV-} BASH_ENV=$_cmdshim_hook
}

# ---- Stand-ins

# Puts a stand-in in the place of a shim's name. The original's text is kept inside it.
_cmdshim_wrap() {
  local _cmdshim_name=${1##*/} _cmdshim_facts
  builtin printf -v _cmdshim_facts '_cmdshim_shim=%q _cmdshim_original=%q' "$1" "$(builtin declare -f -- "$_cmdshim_name")"
  # The original runs last in a list, which is where `set -e` holds in it as it would have.
  eval "function $_cmdshim_name {
    { local _cmdshim_before=\$? _cmdshim_status=127 _cmdshim_reply='' $_cmdshim_facts; } 2>/dev/null
    _cmdshim_ask \"\$@\" || _cmdshim_spy \"\$@\"
    return \"\$_cmdshim_status\"
  }" || _cmdshim_fault "$1" 'it is read-only, or its name is not valid in this mode of the shell'
}

_cmdshim_is_wrapped() {
  [[ $(builtin declare -f -- "$1") == *_cmdshim_ask* ]]
}

_cmdshim_unwrap() {
  local _cmdshim_unwrapping=1
  ! _cmdshim_is_wrapped "$1" || "$1"
}

# Defines a function from its text, which may have been written while `extglob` was on.
_cmdshim_eval() {
  if builtin shopt -q extglob; then
    eval "function $1"
  else
    builtin shopt -s extglob
    eval "function $1"
    builtin shopt -u extglob
  fi
}

# Gives the call to the shim, and fails if the original is to run. `shim/function.rs` is the other end.
_cmdshim_ask() {
  local _cmdshim_name=${_cmdshim_shim##*/} _cmdshim_offer=''
  if [[ ${_cmdshim_unwrapping-} ]]; then
    _cmdshim_status=0
    if [[ $_cmdshim_original ]]; then _cmdshim_eval "$_cmdshim_original"; else unset -f "$_cmdshim_name"; fi
    return 0
  fi
  # Another process has unstubbed it.
  [[ -e $_cmdshim_shim || ! -d ${_cmdshim_shim%/*} ]] || return 1
  [[ $_cmdshim_original ]] || ! _cmdshim_is_for_bats || return 1
  # With no original here, passthrough is the shim's own affair.
  if [[ $_cmdshim_original ]] || builtin enable -- "$_cmdshim_name" 2>/dev/null; then _cmdshim_offer=call; fi

  _cmdshim_status=0
  if [[ $_cmdshim_name == read && ! $_cmdshim_original ]]; then
    _cmdshim_reply=$(CMDSHIM_FUNCTION=$_cmdshim_offer "$_cmdshim_shim" "$@" 9>&1) || _cmdshim_status=$?
    [[ $_cmdshim_reply != cmdshim-original\ * ]] || return 1
    _cmdshim_read "$@"
    return 0
  elif { builtin true 8>&1; } 2>/dev/null; then
    { _cmdshim_reply=$(CMDSHIM_FUNCTION=$_cmdshim_offer "$_cmdshim_shim" "$@" 9>&1 >&8 8>&-); } 8>&1 || _cmdshim_status=$?
  else
    # Stdout is closed.
    _cmdshim_reply=$(CMDSHIM_FUNCTION=$_cmdshim_offer "$_cmdshim_shim" "$@" 9>&1 >&-) || _cmdshim_status=$?
  fi
  [[ $_cmdshim_reply != cmdshim-original\ * ]]
}

# Whether Bats or one of its libraries needs the builtin for itself. These two of its functions run the test's commands.
_cmdshim_is_for_bats() {
  [[ ${BATS_ROOT-} && ${FUNCNAME[3]-} != bats_merge_stdout_and_stderr && ${FUNCNAME[3]-} != bats_redirect_stderr_into_file ]] || return 1
  case ${BASH_SOURCE[3]-} in
  "$BATS_ROOT"/*/bats-core/* | */bats-support/* | */bats-assert/* | */bats-file/*) builtin enable -- "$_cmdshim_name" 2>/dev/null ;;
  *) return 1 ;;
  esac
}

# Reads the response, whichever descriptor `-u` names.
_cmdshim_read() {
  local _cmdshim_words=(read)
  while (($#)); do
    case $1 in
    -u | -[ers]u | -[ers][ers]u) _cmdshim_words+=("${1}0") && shift ;;
    -u[0-9]* | -[ers]u[0-9]*) _cmdshim_words+=("${1%%u*}u0") ;;
    *) _cmdshim_words+=("$1") ;;
    esac
    shift || break
  done
  builtin "${_cmdshim_words[@]}" <<<"$_cmdshim_reply" || builtin true
}

# Runs the original, and tells the shim how it ended. The reply holds the call's number, and then a
# file with its stdin if a rule has read that.
_cmdshim_spy() {
  local _cmdshim_serial=${_cmdshim_reply#cmdshim-original }
  if [[ $_cmdshim_serial == *' '* ]]; then
    _cmdshim_run "$@" <"${_cmdshim_serial#* }"
  else
    _cmdshim_run "$@"
  fi
  [[ ! $_cmdshim_serial ]] ||
    CMDSHIM_FUNCTION="ended ${_cmdshim_serial%% *} $_cmdshim_status" "$_cmdshim_shim" </dev/null || builtin true
}

# shellcheck disable=SC2154 # the stand-in sets _cmdshim_before
_cmdshim_run() {
  if [[ $_cmdshim_original ]]; then
    _cmdshim_eval "cmdshim_original_$_cmdshim_original"
    # It may look at the status that came before it, as a handler of a trap does.
    _cmdshim_return "$_cmdshim_before" && builtin true
    "cmdshim_original_${_cmdshim_shim##*/}" "$@"
    _cmdshim_status=$?
  else
    local _cmdshim_flags=$-
    set +e
    if [[ -e $_cmdshim_shim ]]; then
      _cmdshim_return "$_cmdshim_before" && builtin true
      builtin "${_cmdshim_shim##*/}" "$@" && builtin true
    else
      builtin command "${_cmdshim_shim##*/}" "$@" && builtin true
    fi
    _cmdshim_status=$?
    [[ $_cmdshim_flags != *e* ]] || set -e
  fi
}

_cmdshim_return() {
  return "$1"
}

# ---- Keeping the stand-ins in place

# Fails every later check, since a call to the shim's name may have missed it.
_cmdshim_fault() {
  CMDSHIM_FUNCTION="fault $2" "$1" </dev/null || builtin true
}

# Has the guard run before each command: through the hook's trap, or after that of Bats.
_cmdshim_watch() {
  local _cmdshim_trap
  _cmdshim_trap=$(builtin trap -p DEBUG RETURN)
  case $_cmdshim_trap in
  *_cmdshim_*) ;;
  *\'bats_debug_trap*DEBUG)
    eval "${_cmdshim_trap%\' DEBUG}"'; { _cmdshim_guard_bats "$_"; } 2>/dev/null'"' DEBUG"
    ;;
  '')
    # shellcheck disable=SC1091
    [[ $_cmdshim_traps || $- == *i* ]] || CMDSHIM_BASH_ENV='' . "${CMDSHIM_FUNCTIONS%%:*}/cmdshim.lines/cmdshim-hook.bash"
    ;;
  esac
}

_cmdshim_guard_bats() {
  [[ $_cmdshim_guarding ]] || return 0
  # `run` turns this off, and the trap would then not follow its command.
  [[ ${FUNCNAME[1]-} != run ]] || set -T
  if [[ $BASH_COMMAND == trap\ *\ RETURN* && $BASH_SUBSHELL != 0 ]]; then
    set +T
    _cmdshim_settle
  fi
  _cmdshim_guard
}

# Runs before each command, one call below the trap.
_cmdshim_guard() {
  _cmdshim_guard_ran=1
  [[ ${FUNCNAME[2]-} != _cmdshim_* && ${FUNCNAME[2]-} != cmdshim && ! ${_cmdshim_unwrapping-} ]] || return 0
  local _cmdshim_each _cmdshim_may_be_any=''
  case $BASH_COMMAND in
  *'trap -p'*) ;;
  *trap\ *[Dd][Ee][Bb][Uu][Gg]*) [[ ${BASH_SOURCE[2]-} == */bats-core/* ]] || _cmdshim_settle ;;
  '[[ '* | '(('*) ;;
  # While a trap's action runs, BASH_COMMAND stays what it was before.
  "${_cmdshim_guarded-}") _cmdshim_may_be_any=1 ;;
  *)
    case ${BASH_COMMAND%% *} in
    *=*) [[ $BASH_COMMAND != *\ *[\$\`]* ]] || _cmdshim_may_be_any=1 ;;
    *[\$\`\"\'\\]*) _cmdshim_may_be_any=1 ;;
    esac
    ;;
  esac
  _cmdshim_previous=${_cmdshim_guarded-} _cmdshim_guarded=$BASH_COMMAND
  for _cmdshim_each in "${_cmdshim_shims[@]}"; do
    if [[ ${FUNCNAME[2]-} == "${_cmdshim_each##*/}" ]]; then
      [[ ${BASH_SOURCE[2]} == *cmdshim-hook.bash ]] || _cmdshim_is_wrapped "${FUNCNAME[2]}" ||
        _cmdshim_fault "$_cmdshim_each" 'the original ran, by a call that cmdshim did not see coming'
      return 0
    elif [[ $_cmdshim_may_be_any || $BASH_COMMAND == *"${_cmdshim_each##*/}"* ]]; then
      _cmdshim_keep "$_cmdshim_each"
    fi
  done
  _cmdshim_check_child || builtin true
}

_cmdshim_keep() {
  ! _cmdshim_is_wrapped "${1##*/}" || return 0
  [[ ! $_cmdshim_unguarded ]] ||
    _cmdshim_fault "$1" 'it was defined or unset while the shell had its own DEBUG or RETURN trap; stub it after that'
  _cmdshim_wrap "$1"
}

# The trap is about to go. A test's own shell is audited at its next `cmdshim`. Any other may end
# first, so there a stand-in is made read-only, which refuses a later definition.
_cmdshim_settle() {
  local _cmdshim_each _cmdshim_name
  [[ ! $_cmdshim_unguarded ]] || return 0
  for _cmdshim_each in "${_cmdshim_shims[@]}"; do
    _cmdshim_keep "$_cmdshim_each"
    _cmdshim_name=${_cmdshim_each##*/}
    [[ $_cmdshim_is_script || $BASH_SUBSHELL != 0 ]] || continue
    readonly -f "${_cmdshim_name?}"
    if [[ $(builtin declare -f -- "$_cmdshim_name") == *"_cmdshim_original=''"* ]] &&
      _cmdshim_defines "$_cmdshim_name" "${BASH_EXECUTION_STRING-}$([[ ! -f $0 ]] || builtin printf %s "$(<"$0")")"; then
      _cmdshim_fault "$_cmdshim_each" "$0 took a trap, or ran \`set -v\` or \`set +T\`, before it defined the function"
    fi
  done
  _cmdshim_unguarded=1 _cmdshim_traps=1
}

# Finds, before a check, what the guard could not see.
_cmdshim_audit() {
  local _cmdshim_wanted _cmdshim_dirs _cmdshim_each _cmdshim_guard_ran=''
  [[ $_cmdshim_guard_ran || ! $_cmdshim_guarding ]] || _cmdshim_unguarded=1
  _cmdshim_list
  for _cmdshim_each in ${_cmdshim_wanted[@]+"${_cmdshim_wanted[@]}"}; do
    if [[ ${_cmdshim_shims[*]-} == *"$_cmdshim_each"* ]]; then
      _cmdshim_keep "$_cmdshim_each"
    elif builtin declare -F -- "${_cmdshim_each##*/}" >/dev/null || builtin enable -- "${_cmdshim_each##*/}"; then
      _cmdshim_fault "$_cmdshim_each" 'it was stubbed in a pipe, a subshell or another process, which cannot change this shell'
    fi
  done
}

# Whether the code in $2 seems to define the function $1.
_cmdshim_defines() {
  [[ " $2" == *[!-[:alnum:]_]"$1()"* || " $2" == *[!-[:alnum:]_]"$1 ()"* || $2 == *"function $1"[[:space:]]* ]]
}

# A shell that does not read the hook keeps its own functions. This finds one that the next command starts.
# shellcheck disable=SC2030
_cmdshim_check_child() {
  local _cmdshim_rest="$_cmdshim_guarded " _cmdshim_word='' _cmdshim_last _cmdshim_is_blind='' _cmdshim_launcher=''
  [[ ${BASH_ENV-} == *cmdshim-hook.bash ]] || _cmdshim_is_blind=1
  while [[ $_cmdshim_rest ]]; do
    _cmdshim_last=${_cmdshim_word##*/} _cmdshim_word=${_cmdshim_rest%% *} _cmdshim_rest=${_cmdshim_rest#* }
    [[ $_cmdshim_word != BASH_ENV=* ]] || _cmdshim_is_blind=1
    [[ $_cmdshim_word != *=* ]] || continue
    case $_cmdshim_last:${_cmdshim_word##*/} in
    *:sh | *:dash | *:ash | *:zsh | *:ksh | *:mksh | env:-i | env:- | bash:-p | *:--posix) _cmdshim_is_blind=1 ;;
    *:timeout | *:nice | *:sudo | *:flock | *:stdbuf | *:xargs | *:find) _cmdshim_launcher=${_cmdshim_word##*/} ;;
    *:run | *:exec | *:env | *:command | *:nohup | *:setsid | *:bash | *:busybox | *:-*) ;;
    *:[0-9]*) [[ $_cmdshim_launcher ]] || break ;;
    # The program of these two comes after other operands.
    *) [[ $_cmdshim_launcher == find && $_cmdshim_last != -exec* || $_cmdshim_last == flock ]] || break ;;
    esac
  done
  # Only a program is worth the subshell.
  [[ $_cmdshim_is_blind ]] || { [[ $_cmdshim_word == *[/\$]* && $_cmdshim_word != *=* ]] || builtin type -P -- "$_cmdshim_word" >/dev/null; } || return 0
  case $_cmdshim_word in '[' | test | echo | printf | true | false) [[ $_cmdshim_is_blind ]] || return 0 ;; esac
  (
    IFS=$' \t\n' && set -f +eu
    _cmdshim_text='' _cmdshim_first=''
    if [[ $_cmdshim_is_blind ]]; then
      # A shell with no operand reads the command before it in a pipe.
      [[ $_cmdshim_guarded == *sh || $_cmdshim_guarded == *'sh -s'* ]] && _cmdshim_rest="$_cmdshim_previous $_cmdshim_rest"
      _cmdshim_text=" $_cmdshim_guarded $_cmdshim_rest"
      [[ $_cmdshim_guarded == *sh\ -*c\ * || ! -f $_cmdshim_word ]] || _cmdshim_rest=''
      for _cmdshim_word in $_cmdshim_word $_cmdshim_rest; do _cmdshim_add_script "$_cmdshim_word" .; done
    else
      _cmdshim_expand "$_cmdshim_word"
      IFS='' builtin read -r -n 200 _cmdshim_first <"$(builtin type -P -- "$_cmdshim_word")"
      [[ $_cmdshim_first == '#!'*sh* && $_cmdshim_first != *bash* ]] || builtin exit
      _cmdshim_add_script "$(builtin type -P -- "$_cmdshim_word")" .
    fi
    for _cmdshim_each in "${_cmdshim_shims[@]}"; do
      ! _cmdshim_defines "${_cmdshim_each##*/}" "$_cmdshim_text" ||
        _cmdshim_fault "$_cmdshim_each" "\`$_cmdshim_guarded\` defines it in a shell that is not Bash, or that does not read BASH_ENV"
    done
  )
}

# Sets _cmdshim_word to $1 without its quotes. Only a word with nothing but plain variables in it is safe to expand.
_cmdshim_expand() {
  _cmdshim_word=${1//[\"\';<]/}
  [[ $_cmdshim_word == *[!-[:alnum:]_/.\$\{\}]* ]] || _cmdshim_word=$(eval "builtin printf %s \"$_cmdshim_word\"")
}

# Adds to _cmdshim_text the script that the word $1 names, here or in the folder $2, and those that it sources.
# shellcheck disable=SC2031 # it runs in that subshell
_cmdshim_add_script() {
  local _cmdshim_word=$1 _cmdshim_line
  [[ -f $_cmdshim_word ]] || _cmdshim_expand "$1"
  # A path that starts with an expansion is most often one beside the script.
  [[ -f $_cmdshim_word ]] || { _cmdshim_word=${1##*[\$\)]} && _cmdshim_expand "${_cmdshim_word#*/}" && _cmdshim_word=$2/$_cmdshim_word; }
  [[ -f $_cmdshim_word ]] && ((${#FUNCNAME[@]} < ${_cmdshim_deepest:=$((${#FUNCNAME[@]} + 4))})) || return 0
  [[ $_cmdshim_word == */* ]] || _cmdshim_word=./$_cmdshim_word
  while builtin read -r _cmdshim_line || [[ $_cmdshim_line ]]; do
    _cmdshim_text+=$'\n'$_cmdshim_line
    case $_cmdshim_line in .\ * | source\ *) _cmdshim_add_script "${_cmdshim_line##* }" "${_cmdshim_word%/*}" ;; esac
  done <"$_cmdshim_word"
}
