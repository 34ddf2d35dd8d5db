#!/usr/bin/env bash
# converge.sh IMAGE NAME...: leaves exactly these machines, each with this image.
set -euo pipefail
image=$1
shift

machines=$(cloud list)
for name in $machines; do
  current=$(cloud describe "$name")
  [[ " $* " == *" $name "* && $current == "$image" ]] || cloud delete "$name"
done
for name in "$@"; do
  cloud describe "$name" >/dev/null 2>&1 || cloud create "$name" --image "$image"
done
