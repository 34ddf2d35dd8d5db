#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
eval "$(cmdshim start -f gh.json)"
trap 'eval "$(cmdshim stop)"' EXIT
publish=(cmdshim job release.yml publish --set github.token=none)

echo "it releases a new tag, with notes since the last one"
"${publish[@]}" --set github.ref_name=v2
cmdshim assert gh 'release create v2 --generate-notes --notes-start-tag v1'

echo "it does not release a tag twice"
cmdshim reset
"${publish[@]}" --set github.ref_name=v1
cmdshim assert gh 'release create ...' --never

echo "it opens an issue if the release fails"
cmdshim stub gh 'release create ...' --exit 1
"${publish[@]}" --set github.ref_name=v2 && exit 1
cmdshim assert gh 'issue create --title "v2 was not released" ...'

echo "a sweep finds that the default shell has no pipefail"
report=$(cmdshim sweep -f gh.json -- "${publish[@]}" --set github.ref_name=v2 2>&1) && exit 1
grep 'release.yml:14: .* pipeline' <<<"$report"
