#!/usr/bin/env bash
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
repo=$(mktemp -d)
eval "$(cmdshim start -f "$here/no-push.json")"
trap 'eval "$(cmdshim stop)"; rm -rf "$repo"' EXIT

cd "$repo"
export GIT_CONFIG_GLOBAL=/dev/null
git init -q -b main
git config user.name test
git config user.email test@example.com
git commit -q --allow-empty -m "Start"

echo "it makes a real commit and tag, and pushes them"
cmdshim reset # forget the calls above
"$here/release.sh" 1.0.0
cmdshim assert git 'push --atomic origin HEAD v1.0.0' --last
test "$(git show v1.0.0:VERSION)" = 1.0.0
cmdshim verify

echo "it takes both back when the push is rejected"
cmdshim stub git 'push ...' --stderr $'! [rejected] (fetch first)\n' --exit 1 --times 1
"$here/release.sh" 1.1.0 && exit 1
test "$(git tag)" = v1.0.0
test "$(git log -1 --format=%s)" = "Release 1.0.0"
cmdshim verify
