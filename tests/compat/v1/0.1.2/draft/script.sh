#!/usr/bin/env bash
# drafted.json is what `cmdshim draft` wrote for this script.
name=$(cloud whoami)
cloud greet "${name:-nobody}"
