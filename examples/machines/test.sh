#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
eval "$(cmdshim start -f cloud.json)"
trap 'eval "$(cmdshim stop)"' EXIT

echo "it creates what is missing, once"
./converge.sh v1 web db
./converge.sh v1 web db
test "$(cmdshim state)" = '{"vm/db":"v1","vm/web":"v1"}'
cmdshim assert cloud 'create ...' --times 2
cmdshim verify

echo "it replaces an old machine and deletes a stray one"
cmdshim reset
cmdshim state vm/web v1
cmdshim state vm/stray v2
./converge.sh v2 web
test "$(cmdshim state vm/web)" = v2
cmdshim state vm/stray && exit 1
cmdshim verify
