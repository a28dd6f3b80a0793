# Tests dubseal on three systems, and keeps a release binary for each as an artifact of the run.
name: CI

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    name: Lints and all tests on Linux
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - name: Let bubblewrap make user namespaces
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: rustup toolchain install 1.95 --profile default && rustup default 1.95
      - run: scripts/test

  platforms:
    name: Tests that need no D compiler on ${{ matrix.os }}
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, windows-2022, macos-15]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      - run: cargo test --locked --test platforms
        env:
          DUBSEAL_TEST_TRANSCRIPT: ${{ runner.temp }}/transcript
      - uses: actions/upload-artifact@v4
        with:
          name: tour-${{ matrix.os }}
          path: ${{ runner.temp }}/transcript
          if-no-files-found: error

  tours:
    name: The same bytes on all three systems
    needs: platforms
    runs-on: ubuntu-24.04
    timeout-minutes: 5
    steps:
      - uses: actions/download-artifact@v4
        with:
          pattern: tour-*
      - run: diff --text --unified --from-file tour-ubuntu-*/transcript tour-windows-*/transcript tour-macos-*/transcript

  binaries:
    name: Release binary for ${{ matrix.target }}
    strategy:
      fail-fast: false
      matrix:
        include:
          - os: ubuntu-24.04
            target: x86_64-unknown-linux-gnu
            rustflags: -C target-feature=+crt-static
          - os: windows-2022
            target: x86_64-pc-windows-msvc
            rustflags: -C target-feature=+crt-static
            suffix: .exe
          - os: macos-15
            target: aarch64-apple-darwin
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    env:
      RUSTFLAGS: ${{ matrix.rustflags }}
    steps:
      - uses: actions/checkout@v4
      - run: rustup toolchain install 1.95 --profile minimal && rustup default 1.95
      # With --target, the flags do not reach the macros, which cannot be linked statically.
      - run: cargo build --locked --release --target ${{ matrix.target }}
      - uses: actions/upload-artifact@v4
        with:
          name: dubseal-${{ matrix.target }}
          path: target/${{ matrix.target }}/release/dubseal${{ matrix.suffix }}
          if-no-files-found: error
