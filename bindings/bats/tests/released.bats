# The helper that users saved from version 0.1 still works.

load ../../../tests/compat/v1/cmdshim
load checks

@test "a plan is followed" {
  stub tool 'push * : echo pushed'
  gives 0 pushed tool push main
  cmdshim assert tool 'push main'
  unstub tool
  cmdshim verify
}

@test "a broken plan fails unstub and verify" {
  refuses 'push *' pull main
  mentions 1 'unstub tool' cmdshim verify
  unstub --allow-missing tool
}
