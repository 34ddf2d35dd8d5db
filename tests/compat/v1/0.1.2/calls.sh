#!/usr/bin/env bash
confirm() { return 0; }
describe() { vm describe "$1" || echo "no $1"; }
if confirm wipe; then echo wiped; else echo kept; fi
plain
vm create a
describe a
describe b
