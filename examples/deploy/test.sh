#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

echo "one good run is recorded"
PATH=$PWD/tools:$PATH cmdshim record -o "$work/deploy.json" -c git,docker,kubectl -- ./deploy.sh

echo "a sweep finds the three bugs"
status=0
cmdshim sweep -f "$work/deploy.json" -- ./deploy.sh | tee "$work/report" || status=$?
test "$status" = 1
grep -q '3 findings' "$work/report"

echo "the mended script has none"
cmdshim sweep -f "$work/deploy.json" -- ./deploy-mended.sh
