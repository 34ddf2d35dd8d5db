#!/bin/sh
# What recorded.json was recorded from, with `tool` as a real command.
tool lines
tool json
tool flaky || tool flaky
echo input | tool count
tool login --password "$1"
file=$(mktemp)
tool save "$file"
cat "$file"
