#!/bin/sh
# Opens a pull request for a release, deploys it to staging, and restarts the proxy.
set -eu
version=$1
branch=release-$version

number=$(gh pr list --head "$branch" --json number,title --jq '.[0].number // empty')
if [ -z "$number" ]; then
  body=$(mktemp)
  trap 'rm -f "$body"' EXIT
  {
    echo "Releases $version."
    echo
    gh issue list --milestone "$version" --json number,title --jq '.[] | "Fixes #\(.number): \(.title)"'
  } >"$body"
  gh pr create --head "$branch" --title "Release $version" --body-file "$body"
fi

kubectl apply -f - <<MANIFEST
apiVersion: v1
kind: Service
metadata: { name: web }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: web
spec:
  replicas: 3
  template:
    spec:
      containers:
        - { name: web, image: "web:$version" }
MANIFEST

sudo systemctl restart proxy
echo "shipped $version with $(gh issue list --milestone "$version" --json number,title --jq length) fixes"
