# This dialect's `stub` takes the place of the one before it, which is then never called.
# shellcheck shell=bash disable=SC2329

# A suite of the rbenv family cuts PATH down before this is loaded. Bats keeps the one that it started with.
: "${CMDSHIM_BIN:=$(PATH=$PATH:${BATS_SAVED_PATH:-$PATH} builtin type -P cmdshim)}"
