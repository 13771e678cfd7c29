name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  checks:
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, so it runs on Debian, as root.
    container: python:3.11-bookworm
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Add the newest Python
        run: |
          pip install uv
          UV_PYTHON_BIN_DIR=/usr/local/bin uv python install 3.13
      - name: Run every check
        run: |
          git config --global --add safe.directory '*'
          bash .ci/run
