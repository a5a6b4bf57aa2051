name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  run:
    name: ${{ matrix.name }}
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: Every check, targets: "" }
          - { name: Coverage, targets: coverage }
    container:
      # .ci/run installs Debian's packages. The multicast test makes a network namespace, and --init reaps killed servers.
      image: python:3.11-bookworm
      options: --init --cap-add SYS_ADMIN --cap-add NET_ADMIN --shm-size 1g
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-node@v5
        with:
          node-version: 22
      - run: .ci/run ${{ matrix.targets }}
      - if: matrix.targets == 'coverage'
        uses: actions/upload-artifact@v5
        with:
          name: coverage
          path: build/coverage/html
