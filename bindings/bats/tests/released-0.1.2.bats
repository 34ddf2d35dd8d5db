# The helper that users saved from version 0.1.2 still works.

load ../../../tests/compat/v1/0.1.2/cmdshim
load checks

@test "plans are followed and checked in Buildkite's dialect" {
  admits 'push *' push main
  refuses 'push m*' push main
  refuses 'push' push main
}
