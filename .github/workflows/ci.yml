name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    name: ${{ matrix.steps }}
    strategy:
      fail-fast: false
      matrix:
        steps: [lint types migrations, embedded, scaled, newest_python, installs]
    runs-on: ubuntu-latest
    # .ci/run installs Debian's packages, so it runs on Debian, as root.
    container: python:3.11-bookworm
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - name: Add the newest Python
        run: |
          pip install uv
          UV_PYTHON_BIN_DIR=/usr/local/bin uv python install 3.13
      - name: Run the checks
        run: |
          git config --global --add safe.directory '*'
          bash .ci/run tools ${{ matrix.steps }}

  windows:
    name: the demo on Windows
    runs-on: windows-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python -m pip install requests
      - name: Start the demo and fetch its pages
        run: python .ci/check_demo.py python "${{ github.workspace }}/run.py"
