#!/bin/sh
# Builds, pushes and deploys an image: deploy.sh VERSION
set -eu
image=registry.example.com/web:$1

retry() {
  for pause in 1 2; do
    "$@" && return
    sleep "$pause"
  done
  "$@"
}

docker build -t "$image" .
retry docker push "$image"
kubectl set image deployment/web "web=$image"
kubectl rollout status deployment/web
