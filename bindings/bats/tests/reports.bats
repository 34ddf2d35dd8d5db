# What a failing `unstub` and the debug trace say.
# shellcheck disable=SC2016

load ../cmdshim
load checks

@test "a failing unstub sets the plan beside the calls, and marks the argument that differs" {
  stub docker 'build -t \* . : true' 'push "app:$TAG" : true' 'logout : true'
  docker build -t app .
  TAG=v1 gives 1 '' docker push app:latest
  gives 1 'cmdshim: the calls to docker do not follow its plan: 1 wrong call, 1 unused line
  called   docker build -t app .
  line 1   docker build -t \* .    ok
  called   docker push app:latest
  line 2   docker push app:v1
                       ^^^^^^ argument 2 is "app:latest"
  line 3   docker logout    never called' unstub docker
}

@test "the report shows a call past the end, with its control characters escaped" {
  stub tool
  gives 1 '' tool $'a\e[2J'
  gives 1 "cmdshim: the calls to tool do not follow its plan: 1 extra call
  called   tool \$'a\\x1b[2J'
  but      the plan has no line left
  to expect it, add:  stub tool '\$'\\''a\\x1b[2J'\\'' : true'" unstub tool
}

@test "a pattern that Bash cannot read fails the call, runs nothing and is named" {
  cd "$BATS_TEST_TMPDIR"
  stub tool 'a > made : echo never'
  mentions 1 'syntax error' tool a
  [[ ! -e made ]]
  mentions 1 "line 1   tool a > made
  but      Bash cannot expand the line's pattern" unstub tool
}

@test "the report of a long plan starts just before the first fault" {
  stub tool {1..60}' : true'
  for n in {1..30}; do tool "$n"; done
  run unstub tool
  [[ ${lines[1]} == *'[25 calls as planned]' ]]
  [[ $output == *$'line 30  tool 30    ok\n  line 31  tool 31    never called'*'[15 more]' ]]
}

@test "the report leaves out the calls of an earlier plan" {
  stub tool true
  tool earlier
  unstub tool
  stub tool true
  gives 1 'cmdshim: the calls to tool do not follow its plan: 1 unused line
  line 1   tool ...    never called' unstub tool
}

@test "NAME_STUB_DEBUG names a descriptor for a trace" {
  stub my-tool 'a : echo out'
  MY_TOOL_STUB_DEBUG=7 gives 0 out my-tool a 7>"$BATS_TEST_TMPDIR/trace"
  gives 0 '# my-tool a matches line 1, which runs: echo out' cat "$BATS_TEST_TMPDIR/trace"
  unstub my-tool
}

@test "NAME_STUB_DEBUG names a file for a trace, mismatches included" {
  export TOOL_STUB_DEBUG=$BATS_TEST_TMPDIR/trace
  stub tool 'a : true' 'b : true'
  gives 0 '' tool a
  gives 1 '' tool c
  mentions 0 'tool a matches line 1' cat "$TOOL_STUB_DEBUG"
  mentions 0 '^ argument 1 is "c"' cat "$TOOL_STUB_DEBUG"
}

@test "a trace to a closed descriptor warns, and harms neither the call nor the sandbox" {
  stub tool 'echo out' 'echo out'
  for n in 3 4; do
    mentions 0 $'Bad file descriptor\nout' bash -c "TOOL_STUB_DEBUG=$n tool 3>&- 4>&-"
  done
  unstub tool
}

@test "a plan that runs out in a polling loop points to cmdshim stub" {
  stub tool 'status : echo waiting'
  tool status
  gives 1 '' tool status
  mentions 1 'polling loop, use `cmdshim stub`' unstub tool
}
