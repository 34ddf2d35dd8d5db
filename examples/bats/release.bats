# Run with: bats examples/bats

setup() {
  eval "$(cmdshim init bats)"
  image=registry.example/app:1a2b3c4
  stub git 'rev-parse --short HEAD : echo 1a2b3c4'
}

@test "a failed push is tried again" {
  stub docker \
    "build --tag $image . : true" \
    "push $image : echo 'connection reset' >&2; exit 1" \
    "push $image : true"

  run "$BATS_TEST_DIRNAME/release.sh"

  [[ $status == 0 && $output == *"released $image" ]]
  unstub docker
  unstub git
}

@test "nothing is pushed after a failed build" {
  stub docker 'build --tag * . : exit 1'

  run "$BATS_TEST_DIRNAME/release.sh"

  [[ $status == 1 ]]
  cmdshim assert docker 'push ...' --never
  unstub docker
  unstub git
}
