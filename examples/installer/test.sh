#!/usr/bin/env bash
set -euo pipefail
cd "$(dirname "$0")"
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

echo "it retries a failed download, and runs nothing but these commands"
cmdshim run -f flaky-server.json --strict --hermetic --allow chmod,mktemp,mv,rm,sha256sum -- \
  ./install.sh "$scratch"
test "$("$scratch/hello")" = hello
rm "$scratch/hello"

echo "it downloads nothing when sha256sum is missing"
cmdshim run -f flaky-server.json --hide sha256sum --log "$scratch/calls.jsonl" -- \
  ./install.sh "$scratch" 2>"$scratch/stderr" && exit 1
grep 'sha256sum is needed' "$scratch/stderr"
test "$(cmdshim calls --log "$scratch/calls.jsonl" --count)" = 0

echo "it does not install a corrupt download"
eval "$(cmdshim start)"
trap 'eval "$(cmdshim stop)"; rm -rf "$scratch"' EXIT
cmdshim stub curl '... -o <out> *' --template --file '{{ out }}=<html>Sign in</html>' --times 1
./install.sh "$scratch" 2>"$scratch/stderr" && exit 1
grep 'the download is corrupt' "$scratch/stderr"
test ! -e "$scratch/hello"
cmdshim verify
