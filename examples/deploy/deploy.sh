#!/usr/bin/env bash
# Has three bugs that no good run shows. deploy-mended.sh has none of them.
set -eu

publish() {
  # shellcheck disable=SC2155 # Bug 1: the status is that of `local`, so the tag may be empty.
  local tag=$(git describe --tags)
  image=registry.example.com/shop:$tag
  # Bug 2: `set -e` does not apply to the left of `&&`, so a missing image is deployed.
  docker build -t "$image" . && echo "built $image"
  docker push "$image" || docker push "$image"
}

publish
kubectl set image deployment/shop "shop=$image"
# Bug 3: with no `pipefail`, the status is that of `tail`.
kubectl rollout status deployment/shop | tail -n 1
echo "deployed $image"
