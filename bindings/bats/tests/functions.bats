# Stubs of shell functions and builtins, in the test's own shell.
# shellcheck disable=SC2329 # `gives` calls them

load ../cmdshim
load checks

@test "a function is stubbed under run, and put back" {
  notify() { echo real; }
  cmdshim stub notify --function --stdout fake
  gives 0 fake notify 'all done'
  cmdshim assert notify '"all done"' --times 1
  cmdshim unstub notify
  gives 0 real notify
}

@test "the stub holds if the function is defined later, under run too" {
  cmdshim stub notify --function --stdout fake
  notify() { echo real; }
  gives 0 fake notify
  main() {
    notify() { echo real; }
    notify
  }
  gives 0 fake main
  gives 0 fake bash -c 'notify() { echo real; }; notify'
  gives 0 '' cmdshim verify
}

@test "Bats's own builtins are neither answered nor logged" {
  for name in echo printf cd test read command '[' true; do
    cmdshim stub "$name" --function --stdout "fake $name"
  done
  run printf x
  [[ $output == 'fake printf' ]]
  run cmdshim calls --json
  [[ ${#lines[@]} == 1 ]]
}

@test "a plan's own echo is not stubbed" {
  cmdshim stub echo --function --stdout fake
  stub tool ': echo planned'
  [[ $(tool) == planned ]]
}

@test "a function that hides a plan is named" {
  hidden() { :; }
  mentions 0 'function hidden hides its stub' stub hidden 3>&-
}

@test "a function that comes to hide a plan is named on the console, which a test that passes still shows" {
  stub hidden
  hidden() { :; }
  unstub hidden 3>"$BATS_TEST_TMPDIR/console"
  [[ $(<"$BATS_TEST_TMPDIR/console") == '# cmdshim: warning: the shell function hidden hides its stub'* ]]
}
