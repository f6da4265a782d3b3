# The same checks as CI, with the versions that .ci/constraints.txt pins.
repos:
  - repo: local
    hooks:
      - id: lint
        name: ruff and mypy
        entry: scripts/test lint
        language: system
        types: [python]
        pass_filenames: false
