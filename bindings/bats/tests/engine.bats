# Plans beside the rest of cmdshim, in one test.

load ../cmdshim
load checks

@test "a plan's calls are in the log with their status, and stay after unstub" {
  stub tool 'push * : exit 3'
  gives 3 '' tool push 'a b'
  unstub tool
  mentions 0 "tool push 'a b'" cmdshim calls
  mentions 0 '"exit":3' cmdshim calls --json
  cmdshim assert tool 'push ...' --times 1
  mentions 1 'assertion failed' cmdshim assert tool 'pull ...'
  cmdshim verify
}

@test "verify reports a mismatch and an unused line" {
  stub tool 'a : true' 'b : true'
  gives 1 '' tool c
  mentions 1 '1 failed call, 1 unmet rule' cmdshim verify
  mentions 1 'argument 1 is "c"' cmdshim verify
}

@test "a fixture can be loaded before any stub, by another process too" {
  echo '{"commands": {"git": {"status": "clean"}}}' | env cmdshim load -
  stub docker 'ps : true'
  gives 0 clean git status
  docker ps
  cmdshim assert --in-order 'git status' 'docker ps'
  unstub docker
  unstub git
}

@test "a fixture beats the shell's memory of the real command" {
  basename /a/real >/dev/null
  cmdshim stub basename --stdout fake
  gives 0 fake basename /a/real
}

@test "a rule in front of a plan answers without using a turn" {
  stub tool 'a : echo first'
  cmdshim stub tool --stdout 1.0 -- --version
  stub tool 'b : echo second'
  gives 0 first tool a
  gives 0 1.0 tool --version
  gives 0 second tool b
  unstub tool
}

@test "unstub also checks the rules that it removes with the plan" {
  stub tool
  cmdshim stub tool login --times 1
  mentions 1 'expected' unstub tool
  cmdshim stub other known
  mentions 125 'no rule matches' other unknown
  mentions 1 'no rule matches' unstub other
}

@test "reset starts a plan over" {
  stub tool 'a : echo first'
  gives 1 '' tool wrong
  cmdshim reset
  gives 0 first tool a
  unstub tool
}

@test "a deleted log fails unstub instead of passing it" {
  stub tool
  gives 1 '' tool
  rm "$CMDSHIM_DIR/calls.jsonl"
  mentions 2 calls.jsonl unstub tool
}
