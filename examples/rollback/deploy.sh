#!/usr/bin/env bash
# Deploys a version, and rolls back if it does not come up in time: deploy.sh VERSION
set -euo pipefail

kubectl apply -f - <<END
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  selector:
    matchLabels: {app: web}
  template:
    metadata:
      labels: {app: web}
    spec:
      containers:
        - {name: web, image: "web:$1"}
END

for _ in {1..30}; do
  ready=$(kubectl get deployment web -o 'jsonpath={.status.readyReplicas}')
  ((ready > 0)) && break
  sleep 2
done

if ! timeout "${ROLLOUT_TIMEOUT:-300}" kubectl rollout status deployment/web; then
  echo "web:$1 did not come up; rolling back" >&2
  kubectl rollout undo deployment/web
  exit 1
fi
