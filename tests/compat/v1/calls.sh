#!/usr/bin/env bash
# One call for each rule of fixture.json.
exec 2>&1
plain
plain get pod/web -x --to=here 'a *'
plain file
plain base64
plain json
plain retry || echo "exit $?"
plain retry
plain stream
plain download && cat made.txt copied.txt
plain script word || echo "exit $?"
plain real
plain die || echo "exit $?"
plain other
listed '*' go v12 tint $'\xff' '' and more
listed get
echo 'kind: Pod' | STAGE=prod listed apply
listed get
listed get
