# shellcheck shell=bash

# A suite of the rbenv family cuts PATH down before this is loaded. Bats keeps the one that it started with.
: "${CMDSHIM_BIN:=$(PATH=$PATH:${BATS_SAVED_PATH:-$PATH} builtin type -P cmdshim)}"
