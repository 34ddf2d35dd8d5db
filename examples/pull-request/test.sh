#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
eval "$(cmdshim start -f staging.json)"
trap 'eval "$(cmdshim stop)"' EXIT

echo "it opens a pull request, deploys, and restarts the proxy"
./ship.sh 1.4.0
cmdshim verify
cmdshim assert --snapshot ship.calls

echo "the body, which is gone by now, named each fix"
cmdshim assert gh 'pr create ...' --input-contains 'body=Fixes #15: Slow search'

echo "the manifest had the service too, and the new image"
cmdshim assert kubectl --stdin-has '{"kind": "Service", "metadata": {"name": "web"}}'
cmdshim assert kubectl --stdin-has '{"spec": {"template": {"spec": {"containers": [{"image": "web:1.4.0"}]}}}}'

echo "it opens no second pull request"
cmdshim reset
cmdshim stub gh 'pr list ...' --stdout 16
./ship.sh 1.4.0
cmdshim assert gh 'pr create ...' --never
cmdshim verify
