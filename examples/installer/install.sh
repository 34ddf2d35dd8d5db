#!/bin/sh
# Downloads `hello`, checks its digest and installs it: install.sh FOLDER
set -eu
url=https://downloads.example.com/hello
digest=bfdeaeb08cffb6a36438bcd12dda25417e3cdd36f1e7e482a2849d539225288b

die() {
  echo "install: $1" >&2
  exit 1
}

command -v sha256sum >/dev/null || die "sha256sum is needed to check the download"

download=$(mktemp)
trap 'rm -f "$download"' EXIT
curl -fsSL -o "$download" "$url" || curl -fsSL -o "$download" "$url" || die "cannot download $url"
echo "$digest  $download" | sha256sum -c >/dev/null || die "the download is corrupt"

chmod 755 "$download"
mv "$download" "$1/hello"
