#!/usr/bin/env bash
# Needs Linux. It needs neither root, nor LVM, nor rclone.
set -euo pipefail
cd "$(dirname "$0")"
spool=$(mktemp -d)
eval "$(cmdshim start -f host.json)"
trap 'eval "$(cmdshim stop)"; rm -r "$spool"' EXIT

backup() {
  cmdshim exec --only sed,tar -- ./nightly-backup . "$spool"
}

echo "it takes a snapshot, uploads an archive, and removes the snapshot"
backup
cmdshim assert --in-order 'lvs ...' 'lvcreate ...' 'rclone copy */nightly.tar ...' 'lvremove ...'
cmdshim verify --strict

echo "after a failed upload it runs rm, which the test did not plan: rm is stopped, and verification fails"
cmdshim reset
cmdshim stub rclone 'copy ...' --exit 1
backup && exit 1
test -f "$spool/nightly.tar"
cmdshim assert lvremove ... --times 1
cmdshim verify && exit 1

echo "it takes no snapshot of a full volume"
cmdshim reset
cmdshim stub lvs ... --stdout $'  0.50\n'
backup && exit 1
cmdshim assert lvcreate --never
cmdshim verify
