name: bench
on: [push, pull_request]
permissions:
  contents: read
jobs:
  bench:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      # In a plugin's repository, install waveint here as well.
      - run: pip install .
      - name: Compare with the baseline
        shell: bash # with pipefail, so that a regression fails the step
        run: |
          waveint bench --suite .ci/suite.toml --format json --output "$RUNNER_TEMP/results.json"
          waveint compare .ci/baseline.json "$RUNNER_TEMP/results.json" --strict --format markdown | tee -a "$GITHUB_STEP_SUMMARY"
      - name: Add the tables
        if: ${{ !cancelled() }}
        run: |
          waveint bench --suite .ci/suite.toml --format markdown >> "$GITHUB_STEP_SUMMARY"
