# The helper for rbenv's dialect that users saved from version 0.1.2 still works.

load ../../../tests/compat/v1/0.1.2/rbenv

@test "a word is a glob, and extra arguments are admitted" {
  stub tool 'get* : echo got'
  [ "$(tool get-all more)" = got ]
  unstub tool
}
