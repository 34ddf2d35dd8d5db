#!/usr/bin/env bash
# recorded.json is what `cmdshim record -c cloud --volatile 'at \d+' --redact 'code-\w+'` wrote for this script.
cloud status
