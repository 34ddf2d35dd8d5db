#!/usr/bin/env bash
# recorded.json is what `cmdshim record -c cloud` wrote for this script.
exec 2>&1
test "$(cloud root)" = "$PWD" && echo "the root is here"
work=$(mktemp -d)
test "$(cloud clone "$work/app")" = "cloned into $work/app" && ls "$work/app" && "$work/app/link"
wc -l <"$work/app/list" | tr -d ' '
rm -r "$work"
cloud job "${JOB:-3f2b8c1e-5d4a-4b6f-9c7e-1a2b3c4d5e6f}" | cut -c 1-7
