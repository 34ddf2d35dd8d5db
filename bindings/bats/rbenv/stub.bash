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
