#!/usr/bin/env bash
# recorded.json is what `cmdshim record -c cloud --stdin` wrote for this script.
exec 2>&1
cloud login --password hunter2hunter2
cloud status || echo "exit $?"
cloud status
cloud list
cloud describe 'a *' $'\xff'
echo 'kind: Pod' | cloud apply
download=$(mktemp)
cloud get -o "$download" && cat "$download"
rm "$download"
