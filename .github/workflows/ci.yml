# UNTRIED: this file has never run on GitHub. `.ci/run` itself is what the project is checked with.
name: CI
on: [push, pull_request]
permissions:
  contents: read
jobs:
  ci:
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 45
    steps:
      - run: apt-get update -qq && apt-get install -y -qq --no-install-recommends ca-certificates git python3-pip
      - uses: actions/checkout@v4
      # Without nvcc, the GPU backend and its emulated tests would be left out.
      - run: scripts/install-cuda /opt/cuda && echo /opt/cuda/bin >> "$GITHUB_PATH"
      - run: git config --global --add safe.directory "$PWD" && .ci/run
