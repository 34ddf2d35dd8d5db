# Stubs of the functions that a started Zsh has defined. The shim is asked as `functions.bash` asks it.
# An original runs under the caller's options, so the functions on the way to it do not use `emulate`.

typeset -gA _cmdshim_shims # by name
_cmdshim_read_here=1

# Makes this shell stand in for the names that are listed, and for no others.
_cmdshim_sync() {
  emulate -LR zsh
  unsetopt local_traps
  local name shim _cmdshim_busy=1
  for name shim in ${(kv)_cmdshim_shims}; do
    _cmdshim_list ${shim:h:h}
    ((${_cmdshim_wanted[(Ie)$name]})) && continue
    _cmdshim_is_wrapped $name && functions[$name]=$functions[cmdshim_original_$name]
    unset "_cmdshim_shims[$name]" "functions[cmdshim_original_$name]"
  done
  _cmdshim_list ${CMDSHIM_DIR-}
  for name in $_cmdshim_wanted; do
    _cmdshim_shims[$name]=$CMDSHIM_DIR/bin/$name
    _cmdshim_is_wrapped $name || _cmdshim_wrap $name
    : >>$CMDSHIM_DIR/cmdshim.marks/functions-read
  done
  if ((!$#_cmdshim_shims)); then
    [[ $functions[TRAPDEBUG] != *_cmdshim_guard* ]] || unfunction TRAPDEBUG
  elif [[ $(trap) != *DEBUG* ]] && ((!$+functions[TRAPDEBUG])); then
    TRAPDEBUG() { _cmdshim_guard; }
  fi
  _cmdshim_export
}

# Sets _cmdshim_wanted to the names that the sandbox $1 lists.
_cmdshim_list() {
  typeset -ga _cmdshim_wanted=()
  [[ ! -s $1/cmdshim.lines/functions ]] || _cmdshim_wanted=(${(f)"$(<$1/cmdshim.lines/functions)"})
}

# Has the Bash scripts below this shell read the hook, for as long as there are names.
_cmdshim_export() {
  if [[ -n $_cmdshim_hook ]]; then
    export BASH_ENV=$CMDSHIM_BASH_ENV
    [[ -n $BASH_ENV ]] || unset BASH_ENV
    unset CMDSHIM_BASH_ENV _cmdshim_hook
  fi
  local dirs=(${(u)${(v)_cmdshim_shims}%/bin/*}) sign
  unset CMDSHIM_FUNCTIONS
  (($#dirs)) || return 0
  export CMDSHIM_FUNCTIONS=${(j.:.)dirs}
  [[ $BASH_ENV != *cmdshim-hook.bash ]] || return 0
  # Bash expands the variable as if it stood in double quotes.
  typeset -g _cmdshim_hook=$dirs[1]/cmdshim.lines/cmdshim-hook.bash
  for sign in '\' '$' '`' '"'; do _cmdshim_hook=${_cmdshim_hook//$sign/\\$sign}; done
  export CMDSHIM_BASH_ENV=$BASH_ENV BASH_ENV=$_cmdshim_hook
}

_cmdshim_is_wrapped() {
  [[ $functions[$1] == *_cmdshim_ask* ]]
}

_cmdshim_wrap() {
  functions[cmdshim_original_$1]=${functions[$1]-"command $1 \"\$@\""}
  functions[$1]="_cmdshim_ask \$? $1 \"\$@\""
}

# Takes the status before the call, the name, and the call's arguments.
_cmdshim_ask() {
  local _cmdshim_before="$1" _cmdshim_name="$2" _cmdshim_shim="${_cmdshim_shims[$2]}" _cmdshim_reply _cmdshim_status=0
  shift 2
  # Another process may have unstubbed it.
  if [[ -e $_cmdshim_shim ]]; then
    { _cmdshim_reply=$(exec 9>&1; exec 1>&8 8>&-; CMDSHIM_FUNCTION=call "$_cmdshim_shim" "$@") || _cmdshim_status=$?; } 8>&1
    [[ $_cmdshim_reply == cmdshim-original\ * ]] || return $_cmdshim_status
  fi
  _cmdshim_reply=${_cmdshim_reply#cmdshim-original }
  if [[ $_cmdshim_reply == *' '* ]]; then _cmdshim_run "$@" <"${_cmdshim_reply#* }"; else _cmdshim_run "$@"; fi
  [[ -z $_cmdshim_reply ]] || CMDSHIM_FUNCTION="ended ${_cmdshim_reply%% *} $_cmdshim_status" "$_cmdshim_shim" </dev/null
  return $_cmdshim_status
}

_cmdshim_run() {
  () { return $_cmdshim_before; } && :
  "cmdshim_original_$_cmdshim_name" "$@"
  _cmdshim_status=$?
}

# Runs before each list of commands, and puts back a stand-in that a definition has replaced.
_cmdshim_guard() {
  emulate -LR zsh
  local name
  [[ -z $_cmdshim_busy ]] || return 0
  for name in ${(k)_cmdshim_shims}; do
    _cmdshim_is_wrapped $name && continue
    ((!${funcstack[(Ie)$name]})) || _cmdshim_fault $name 'the original ran, by a call that cmdshim did not see coming'
    _cmdshim_wrap $name
  done
  return 0
}

# Finds, before a check, what the guard could not see.
_cmdshim_audit() {
  emulate -LR zsh
  local name
  _cmdshim_list ${CMDSHIM_DIR-}
  for name in $_cmdshim_wanted; do
    _cmdshim_is_wrapped $name ||
      _cmdshim_fault $name 'it was stubbed in a subshell, or defined again while the shell had its own DEBUG trap'
  done
  return 0
}

_cmdshim_fault() {
  CMDSHIM_FUNCTION="fault $2" ${_cmdshim_shims[$1]-$CMDSHIM_DIR/bin/$1} </dev/null
}

# Unlike Bash, Zsh stands in only for the functions that it has, so it names them to `stub` and `load`.
_cmdshim_prepare() {
  emulate -LR zsh
  _cmdshim_audit
  typeset -g _cmdshim_defined=" ${(k)functions}"
}
