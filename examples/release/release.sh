#!/bin/sh
# Commits, tags and pushes a version of the current repository: release.sh VERSION
set -eu

echo "$1" >VERSION
git add VERSION
git commit -q -m "Release $1"
git tag -a -m "Release $1" "v$1"

if ! git push --atomic origin HEAD "v$1"; then
  git tag -d "v$1"
  git reset -q --keep HEAD~
  exit 1
fi
