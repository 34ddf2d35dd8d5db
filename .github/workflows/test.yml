# This workflow passes actionlint, but has not yet run on GitHub.
name: test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

env:
  # A new Rust brings new lints, and should not come unasked.
  RUSTUP_TOOLCHAIN: "1.95.0"

jobs:
  lint:
    runs-on: ubuntu-24.04
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal --component clippy,rustfmt
      - run: scripts/test lint
      - run: scripts/cross

  test:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, node: 20, python: "3.11" }
          - { os: ubuntu-24.04-arm, node: 24, python: "3.13" }
          - { os: macos-15, node: 22, python: "3.13" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: mamba-org/setup-micromamba@v2
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
      - name: Test on Linux
        if: runner.os == 'Linux'
        # Some tests change user or make a namespace, so they need root.
        run: |
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
          chmod o+x "$HOME"
          sudo --preserve-env env "PATH=$PATH" "RUSTUP_HOME=$HOME/.rustup" scripts/test rust bats python node
      - name: Test on macOS
        if: runner.os == 'macOS'
        # Without CI, the tests that need Linux may skip.
        run: |
          brew install bash coreutils fish parallel
          env -u CI scripts/test rust bats python node
