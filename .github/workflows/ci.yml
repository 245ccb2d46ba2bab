name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      # Debian 12, whose packages `.ci/run` installs, with the Rust version of Cargo.toml.
      image: rust:1.95-bookworm
      # One test makes network namespaces, and the tests of child processes need an init that reaps them.
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
      - name: Install the linters and Python
        run: |
          rustup component add clippy rustfmt
          scripts/install-packages python3-venv libpython3-dev
      - run: .ci/run

  windows:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    container:
      image: rust:1.95-bookworm
      # Wine's processes need an init that reaps them.
      options: --init
    steps:
      - uses: actions/checkout@v4
      - run: rustup component add clippy
      - run: scripts/windows
