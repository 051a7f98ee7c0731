# This workflow has not been tried on GitHub. The sandbox that the end-to-end tests use has run only on Debian.
name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
          # The upgrade test builds an earlier release from the history.
          fetch-depth: 0
      - uses: actions/setup-node@v4
        with:
          node-version: 20
      # It fetches Kubernetes, Java 8 and the versions of Node that the suites run on.
      - uses: mamba-org/setup-micromamba@v2
      # The sandbox needs root. With CI=true, a suite that cannot run fails instead of being skipped.
      - run: sudo env "PATH=$PATH" CI=true .ci/run
