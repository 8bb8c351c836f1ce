name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    # .ci/run installs Debian's packages, and some tests act as other users, so it runs as root.
    container: rust:1.95-bookworm
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        # The group `public_data` needs files that are not in the repository.
        group: [lints, tests, promises, installs, python, arm]
    steps:
      - uses: actions/checkout@v4
        with:
          # The promises are checked against the released commits.
          fetch-depth: 0
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: git config --global --add safe.directory '*'
      - run: rustup component add clippy rustfmt
      - run: .ci/run "$GROUP"
        env:
          GROUP: ${{ matrix.group }}
