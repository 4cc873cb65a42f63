name: Test and bundle

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, windows-latest, macos-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - name: Tests and linters, with the outside readers
        if: runner.os == 'Linux'
        run: sudo --preserve-env env "PATH=$PATH" "PYTHON=$(command -v python)" .ci/run
      - name: Tests
        if: runner.os != 'Linux'
        run: python packaging/bootstrap.py test

  bundle:
    strategy:
      fail-fast: false
      matrix:
        include:
          # The oldest Linux on offer, since a bundle needs a glibc as new as its builder's.
          - { os: ubuntu-22.04, result: hdrstudio, program: hdrstudio/hdrstudio }
          - { os: windows-latest, result: hdrstudio, program: hdrstudio/hdrstudio.exe }
          - os: macos-latest
            result: HDR Studio.app
            program: HDR Studio.app/Contents/MacOS/hdrstudio
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.13"
      - name: Build
        if: runner.os == 'Linux'
        run: sudo --preserve-env env "PATH=$PATH" python packaging/build_bundle.py
      - name: Build
        if: runner.os != 'Linux'
        run: python packaging/build_bundle.py
      - name: Merge the demo with it
        run: '"dist/${{ matrix.program }}" merge resources/demo -o "$RUNNER_TEMP/demo.jpg"'
      - name: Pack it, which keeps links and permissions
        run: tar -czf hdrstudio.tar.gz -C dist "${{ matrix.result }}"
      - uses: actions/upload-artifact@v4
        with:
          name: hdrstudio-${{ runner.os }}
          path: hdrstudio.tar.gz
