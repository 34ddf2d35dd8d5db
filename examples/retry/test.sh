#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
eval "$(cmdshim start -f flaky-registry.json)"
trap 'eval "$(cmdshim stop)"' EXIT

echo "it retries the push, waiting longer each time, and then deploys"
./deploy.sh 1.4.0
cmdshim assert docker 'push */web:1.4.0' --times 3
cmdshim assert --in-order \
  'docker build ...' \
  'docker push *' 'sleep 1' \
  'docker push *' 'sleep 2' \
  'docker push *' \
  'kubectl set image deployment/web web=*:1.4.0' \
  'kubectl rollout status ...'
cmdshim verify --strict

echo "it deploys nothing if the push never works"
cmdshim reset
cmdshim stub docker 'push *' --stderr $'denied\n' --exit 1 --times 3
./deploy.sh 1.4.0 && exit 1
cmdshim assert kubectl --never
cmdshim verify
