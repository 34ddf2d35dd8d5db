#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
eval "$(cmdshim start -f cluster.json)"
trap 'eval "$(cmdshim stop)"' EXIT

echo "it applies the manifest and polls until a replica is ready"
./deploy.sh 1.4.0
cmdshim assert kubectl 'apply -f -' --stdin-contains 'image: "web:1.4.0"' --times 1
cmdshim assert kubectl 'get deployment web ...' --times 3
cmdshim assert kubectl 'rollout undo ...' --never
cmdshim verify

echo "it rolls back when the rollout hangs"
cmdshim reset
cmdshim stub kubectl 'rollout status ...' --stdout $'Waiting for rollout to finish\n' --hang
ROLLOUT_TIMEOUT=2 ./deploy.sh 1.5.0 && exit 1
cmdshim assert --in-order \
  'kubectl apply -f -' \
  'kubectl get deployment web ...' \
  'kubectl rollout status deployment/web' \
  'kubectl rollout undo deployment/web'
cmdshim verify
