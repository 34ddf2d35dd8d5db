#!/bin/sh
# Build an image tagged with the current commit, and push it. A push gets three tries.
set -eu

image="app:$(git rev-parse --short HEAD)"
docker build -t "$image" .
for _ in 1 2 3; do
  docker push "$image" && exit 0
done
echo "could not push $image" >&2
exit 1
