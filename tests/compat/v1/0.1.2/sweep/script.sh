#!/usr/bin/env bash
# baseline.json is what `cmdshim sweep --baseline` wrote for this script.
vm create a | cat
