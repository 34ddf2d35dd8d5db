# Plans: which line answers which call, and what `unstub` makes of it.

load ../cmdshim
load checks

@test "each call is answered by its own line" {
  stub tool 'a : echo first' 'b : echo second'
  gives 0 first tool a
  gives 0 second tool b
  gives 0 '' unstub tool
}

@test "a second stub appends to the plan, before or after calls" {
  stub tool 'a : echo first'
  stub tool 'b : echo second'
  gives 0 first tool a
  stub tool 'c : echo third'
  gives 0 second tool b
  gives 0 third tool c
  unstub tool
}

@test "a newline separates lines" {
  stub tool $'a : echo first\nb : echo second'
  gives 0 first tool a
  gives 0 second tool b
  unstub tool
}

@test "an empty line takes one call" {
  stub tool '' 'echo second'
  gives 0 '' tool anything
  gives 0 second tool
  unstub tool
}

@test "a stub with no lines exists and passes if it is not called" {
  stub tool
  gives 0 "$BATS_MOCK_BINDIR/tool" command -v tool
  unstub tool
}

@test "a stub with no lines fails if it is called" {
  stub tool
  gives 1 '' tool
  mentions 1 '' unstub tool
}

@test "a call is compared with its own line only" {
  stub tool 'a : echo first' 'b : echo second'
  gives 1 '' tool b
  gives 1 '' tool a
  mentions 1 '' unstub tool
}

@test "a mismatch uses up its turn and is remembered" {
  stub tool 'a : echo first' 'b : echo second'
  gives 1 '' tool wrong
  gives 0 second tool b
  mentions 1 '' unstub tool
}

@test "a call past the end uses up its turn and is remembered" {
  stub tool 'echo first'
  gives 0 first tool
  gives 1 '' tool
  stub tool 'echo second' 'echo third'
  gives 0 third tool
  mentions 1 '' unstub tool
}

@test "an unused line fails unstub" {
  stub tool 'echo first' 'echo second'
  gives 0 first tool
  mentions 1 '' unstub tool
}

@test "unstub removes the stub whether it passes or fails" {
  stub good
  stub bad 'never : true'
  unstub good
  mentions 1 '' unstub bad
  gives 1 '' command -v good
  gives 1 '' command -v bad
}

@test "a stub after unstub starts a new plan, with no memory of failures" {
  stub tool 'a : echo old' 'b : echo old'
  gives 1 '' tool wrong
  mentions 1 '' unstub tool
  stub tool 'c : echo new'
  gives 0 new tool c
  unstub tool
}

@test "unstub says when a name is not stubbed" {
  gives 1 'tool is not stubbed' unstub tool
  stub tool
  unstub tool
  gives 1 'tool is not stubbed' unstub tool
}

@test "--allow-missing forgives a missing stub and nothing else" {
  gives 0 '' unstub --allow-missing tool
  stub tool 'never : true'
  mentions 1 '' unstub --allow-missing tool
}
