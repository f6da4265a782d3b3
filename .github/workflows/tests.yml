name: Tests

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-24.04
    timeout-minutes: 40
    steps:
      - uses: actions/checkout@v4
        with:
          # The released version is installed from history.
          fetch-depth: 0
      - uses: actions/setup-python@v5
        with:
          python-version: |
            3.14
            3.13
            3.11
      - name: Install the brokers, and allow network namespaces
        run: |
          sudo apt-get update -qq
          sudo apt-get install -qq --yes iproute2 mosquitto nats-server
          sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - name: Run every check
        run: scripts/test
        env:
          # The sample data may not be redistributed, so the tests that read it skip here.
          HEATSHIFT_WITHOUT_SAMPLE_DATA: "1"
