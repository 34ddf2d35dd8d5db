#!/bin/sh
# Builds the image for the current commit and pushes it, with one retry.
set -eu

image="registry.example/app:$(git rev-parse --short HEAD)"
docker build --tag "$image" .
docker push "$image" || docker push "$image"
echo "released $image"
