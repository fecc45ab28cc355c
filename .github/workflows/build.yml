name: Build

on:
  push:
    branches: [main]
    tags: ["v*"]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  tests:
    strategy:
      fail-fast: false
      matrix:
        system: [ubuntu-latest, windows-latest]
        python: ["3.11", "3.14"]
    runs-on: ${{ matrix.system }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: python packaging/launch.py test

  oldest:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python packaging/launch.py oldest

  linux:
    runs-on: ubuntu-latest
    # The oldest system that the program is to run on. As a container, it outlasts GitHub's runner for it.
    container: ubuntu:22.04
    env:
      DEBIAN_FRONTEND: noninteractive
    steps:
      - run: apt-get update && apt-get install -y ca-certificates git libexpat1 libreadline8 libsqlite3-0
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: python packaging/launch.py lint
      - run: python packaging/build.py
      - name: Install and test
        run: |
          apt-get install -y ./dist/msevo_*.deb
          cd "$RUNNER_TEMP"
          env -i HOME="$RUNNER_TEMP" /usr/bin/msevo self-test
      - uses: actions/upload-artifact@v4
        with:
          name: msevo-linux
          path: |
            dist/*.deb
            dist/*.tar.gz

  windows:
    runs-on: windows-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - run: choco install nsis --yes --no-progress
      - run: python packaging/build.py
      - name: Install silently and test
        run: |
          Start-Process (Get-Item dist\*-setup.exe).FullName -ArgumentList '/S' -Wait
          if ((Get-Item 'HKCU:\Software\Classes\.msevo').GetValue('') -ne 'msevo.project') { throw 'No association' }
          Set-Location $env:RUNNER_TEMP
          & "$env:LOCALAPPDATA\Programs\msevo\msevo.exe" self-test
      - name: Uninstall, and keep a project that was saved beside the program
        run: |
          $folder = "$env:LOCALAPPDATA\Programs\msevo"
          Set-Content "$folder\mine.msevo" 'work'
          Start-Process "$folder\uninstall.exe" -ArgumentList '/S', "_?=$folder" -Wait
          if (Test-Path "$folder\msevo.exe") { throw 'The program is still there' }
          if (-not (Test-Path "$folder\mine.msevo")) { throw 'The project is gone' }
      - uses: actions/upload-artifact@v4
        with:
          name: msevo-windows
          path: |
            dist/*.exe
            dist/*.zip
