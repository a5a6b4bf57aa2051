# The checks of `make lint`, from .venv, so that constraints.txt is the one place that pins their versions.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: system
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, markdown]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^(exchange|gateway|pimex)/.*\.py$|^pyproject\.toml$
        pass_filenames: false
      - id: layers
        name: layers
        entry: .venv/bin/lint-imports
        language: system
        files: ^(exchange|gateway|pimex)/.*\.py$|^pyproject\.toml$
        pass_filenames: false
      - id: oxlint
        name: oxlint
        entry: make lint-console
        language: system
        files: ^gateway/admin/console/.*\.js$|^\.oxlintrc\.json$
        pass_filenames: false
