# shellcheck shell=bash
# What the scripts in this folder share. They run under macOS's Bash 3.2 too.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

mkdir -p "${CARGO_TARGET_DIR:-target}"
target=$(cd "${CARGO_TARGET_DIR:-target}" && pwd -P)
tools=$target/tools

step() { printf '\n== %s (at %d s)\n' "$1" "$SECONDS"; }

fail() {
  echo "${0##*/}: $1" >&2
  exit 1
}

has() { command -v "$1" >/dev/null; }

# Prints a string of Cargo.toml's [package].
manifest() { sed -n "s/^$1 = \"\(.*\)\"\$/\1/p" Cargo.toml; }

# The files that match, tracked or new.
files() { git ls-files --cached --others --exclude-standard -- "$@"; }

# Runs a command with the lines of stdin as its last arguments.
on_files() { tr "\n" "\0" | xargs -0 "$@"; }

# Makes the folder $scratch, which is removed when the script ends.
make_scratch() {
  scratch=$(cd "$(mktemp -d)" && pwd -P)
  trap 'rm -rf "$scratch"' EXIT
}

# Runs a command that downloads, up to three times.
retry() { "$@" || { sleep 5 && "$@"; } || { sleep 20 && "$@"; }; }

# without_skips REGEX COMMAND...
# Runs tests. When CI is set, a line of their output that matches REGEX is a skip, and a failure.
without_skips() {
  local output=$target/output.$$ status=0
  "${@:2}" | tee "$output" || status=$?
  if [[ -n ${CI:-} ]] && grep -E "$1" "$output" >&2; then
    echo "${0##*/}: no test may be skipped when CI is set" >&2
    status=1
  fi
  rm -f "$output"
  return "$status"
}

# run_page PAGE FOLDER
# Saves each block that is fenced with title=NAME as FOLDER/NAME, and runs the `sh` blocks there.
run_page() {
  awk -v folder="$2" '
    /^```/ && file { close(file); file = ""; next }
    /^```.* title=/ { file = $0; sub(/.* title=/, "", file); file = folder "/" file; next }
    /^```sh$/ { file = folder "/page.sh"; next }
    file { print >> file }
  ' "$1"
  (cd "$2" && bash -e page.sh)
}

# Prints this system as Node names it, such as linux-x64.
node_system() { node -p 'process.platform + "-" + process.arch'; }

# pack_npm BINARIES OUT
# Packs the npm package, with each BINARIES/SYSTEM/cmdshim, into the folder OUT.
pack_npm() {
  [[ $(node -p 'require("./package.json").version') == "$(manifest version)" ]] ||
    fail 'package.json and Cargo.toml have different versions'
  CMDSHIM_BINARIES=$1 npm pack --ignore-scripts=false --loglevel error --pack-destination "$2" >/dev/null
}

# Packs the npm package with this binary, and unpacks it into node_modules. It needs $scratch.
install_npm() {
  node_tools
  mkdir -p "$scratch/npm/$(node_system)"
  cp "$1" "$scratch/npm/$(node_system)/cmdshim"
  pack_npm "$scratch/npm" "$scratch"
  rm -rf node_modules/cmdshim
  mkdir node_modules/cmdshim
  tar -xzf "$scratch"/cmdshim-*.tgz -C node_modules/cmdshim --strip-components 1
}

# Puts the tools of scripts/requirements.txt on PATH.
python_tools() {
  if ! cmp -s scripts/requirements.txt "$tools/python/installed.txt"; then
    python3 -m venv --clear "$tools/python"
    retry "$tools/python/bin/pip" install --quiet --requirement scripts/requirements.txt
    cp scripts/requirements.txt "$tools/python/installed.txt"
  fi
  export PATH=$tools/python/bin:$PATH
}

# Puts the tools of package-lock.json on PATH. Bats is one.
node_tools() {
  if ! cmp -s package-lock.json node_modules/.installed.json; then
    retry npm ci --ignore-scripts --no-audit --no-fund --loglevel error
    cp package-lock.json node_modules/.installed.json
  fi
  export PATH=$PWD/node_modules/.bin:$PWD/node_modules/bats/bin:$PATH
}

# conda_tools NAME PACKAGE...
# Puts these packages of conda-forge first on PATH, and keeps them in a folder called NAME.
conda_tools() {
  local prefix=$tools/$1
  if [[ $(cat "$prefix/installed.txt" 2>/dev/null) != "${*:2}" ]]; then
    has micromamba || return 1
    retry micromamba create --quiet --yes --prefix "$prefix" --channel conda-forge "${@:2}" || return
    echo "${*:2}" >"$prefix/installed.txt"
  fi
  export PATH=$prefix/bin:$PATH
}

# debian_tools COMMAND[=PACKAGE]...
# Gets those commands that are missing from Debian's packages. As root with CI set, it installs them.
# Otherwise it unpacks them under $tools, and leaves the system alone.
debian_tools() {
  local root=$tools/debian tool missing=()
  export PATH=$PATH:$root/usr/bin:$root/bin
  for tool; do has "${tool%=*}" || missing+=("${tool#*=}"); done
  [[ ${#missing[@]} != 0 ]] || return 0
  has apt-get || return 1

  if [[ -n ${CI:-} && $EUID == 0 ]]; then
    retry apt-get -qq update &&
      DEBIAN_FRONTEND=noninteractive retry apt-get -qq install --no-install-recommends "${missing[@]}" >/dev/null
    return
  fi
  mkdir -p "$root/lists/partial"
  local apt=(apt-get -qq -o "Dir::State::lists=$root/lists" -o "Dir::Cache=$root" -o APT::Sandbox::User=root)
  (
    cd "$root" && "${apt[@]}" update && "${apt[@]}" download "${missing[@]}" || exit
    for tool in ./*.deb; do dpkg --extract "$tool" . && rm "$tool" || exit; done
    # A program that needs another package's library is better absent than broken.
    for tool in bin/* usr/bin/*; do
      if [[ $(ldd "$tool" 2>/dev/null) == *'not found'* ]]; then rm "$tool"; fi
    done
  )
}
