# For a tag such as v0.2.0: builds the command and the Python wheel on each platform, tries both, and
# attaches them to a draft of the release. It publishes nothing.
name: Release

on:
  push:
    tags: ["v[0-9]*"]

permissions: {}

concurrency:
  group: release-${{ github.ref }}

jobs:
  build:
    name: Build for ${{ matrix.target }}
    runs-on: ${{ matrix.runner }}
    container: ${{ matrix.container }}
    timeout-minutes: 60
    permissions:
      contents: read # for the checkout
    strategy:
      fail-fast: false
      matrix:
        include:
          # What is built in this container runs with glibc 2.28 or later.
          - target: x86_64-unknown-linux-gnu
            runner: ubuntu-latest
            container: quay.io/pypa/manylinux_2_28_x86_64
          - target: aarch64-apple-darwin
            runner: macos-15
          - target: x86_64-apple-darwin
            runner: macos-15-intel
          - target: x86_64-pc-windows-msvc
            runner: windows-latest
    defaults:
      run:
        shell: bash
    env:
      RUSTUP_TOOLCHAIN: "1.95"
      NAME: mecsyco-${{ github.ref_name }}-${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - name: Find Python and install rustup in the container
        if: matrix.container
        run: |
          curl --proto '=https' --tlsv1.2 -sSf https://sh.rustup.rs | sh -s -- -y --default-toolchain none
          printf '%s\n' "$HOME/.cargo/bin" /opt/python/cp310-cp310/bin >>"$GITHUB_PATH"
      # The wheel uses the stable ABI, so one serves this Python and all later ones.
      - uses: actions/setup-python@v5
        if: ${{ !matrix.container }}
        with:
          python-version: "3.10"
      - name: Install Rust and maturin
        run: |
          rustup toolchain install "$RUSTUP_TOOLCHAIN" --profile minimal
          python -m pip install 'maturin>=1.9.4,<2'

      - name: Build the command
        run: |
          cargo build --locked --release
          mkdir "$NAME" dist
          cp README.md LICENSE "$NAME"
          if [ "$RUNNER_OS" = Windows ]; then
            cp target/release/mecsyco.exe "$NAME"
            python -m zipfile --create "dist/$NAME.zip" "$NAME"
          else
            cp target/release/mecsyco "$NAME"
            tar -czf "dist/$NAME.tar.gz" "$NAME"
          fi
      - name: Build the wheel
        run: maturin build --release --compatibility pypi --out dist

      - name: Try the command and the wheel
        run: |
          test "$("$NAME/mecsyco" --version)" = "mecsyco ${GITHUB_REF_NAME#v}"
          python -m pip install dist/*.whl
          python scripts/smoke_test.py "$NAME/mecsyco"

      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: dist
          if-no-files-found: error

  # Only this job can write, and it runs no code of the project or of its dependencies.
  draft:
    name: Draft the release
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 10
    permissions:
      contents: write # to make the release
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - name: Attach the files and their checksums
        env:
          GH_TOKEN: ${{ github.token }}
          GH_REPO: ${{ github.repository }}
        run: |
          sha256sum mecsyco-* >SHA256SUMS
          gh release create "$GITHUB_REF_NAME" --draft --verify-tag --title "$GITHUB_REF_NAME" mecsyco-* SHA256SUMS
