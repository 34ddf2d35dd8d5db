#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"

echo "it reports the pods of each namespace"
# `run` fails if the script makes a call that the fixture does not answer.
report=$(cmdshim run -f cluster.json -- python3 report.py)
diff - <(echo "$report") <<'END'
checkout: 2 of 2 pods running
search: 2 of 3 pods running
  indexer-0 is Pending
END

echo "it stops at a namespace that it may not read"
eval "$(cmdshim start -f cluster.json)"
trap 'eval "$(cmdshim stop)"' EXIT
# A later rule goes in front of the fixture's.
cmdshim stub kubectl 'get pods -n checkout ...' --stderr $'Forbidden\n' --exit 1
python3 report.py && exit 1
cmdshim assert kubectl 'get pods -n search ...' --never
cmdshim verify
