#!/usr/bin/env bash
set -euo pipefail

publish() {
  local tag
  tag=$(git describe --tags)
  image=registry.example.com/shop:$tag
  docker build -t "$image" .
  echo "built $image"
  docker push "$image" || docker push "$image"
}

publish
kubectl set image deployment/shop "shop=$image"
kubectl rollout status deployment/shop | tail -n 1
echo "deployed $image"
