#!/usr/bin/env bash
# One call for each rule of fixture.json.
exec 2>&1
data same '{"b": [2.0], "a": 1}'
printf 'kind: A\n---\nspec: {replicas: 3}\n' | data apply
echo hello >body && data send body
data list a b
for _ in 1 2 3; do data push || echo "exit $?"; done
data query '"'
data leaf
data at "$PWD/here" | sed "s|$PWD|START|"
data make && out/link && ls out && cat out/copy/sub/leaf.txt
wrap data list c
flagged log -n 9 --dry_run -5
flagged log --no-color --col
flagged log --limit=1 --ids a b
flagged log --data=a --json b
flagged log --json b --data a
