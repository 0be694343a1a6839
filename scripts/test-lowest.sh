#!/usr/bin/env bash
# Run the tests on the lowest version of each dependency that pyproject.toml allows.
#
#     scripts/test-lowest.sh [ARGUMENT ...]     the arguments are pytest's
#
# The environment is .venv-lowest, or LOWEST_VENV. It is made with .venv's Python, or with PYTHON.
set -euo pipefail
cd "$(dirname "$0")/.."
venv=${LOWEST_VENV:-.venv-lowest}

[[ -e $venv/pyvenv.cfg ]] || "${PYTHON:-.venv/bin/python}" -m venv "$venv"
"$venv/bin/python" - >"$venv/lowest.txt" <<'PYTHON'
import pathlib, tomllib

project = tomllib.loads(pathlib.Path("pyproject.toml").read_text("utf-8"))["project"]
declared = project["dependencies"] + project["optional-dependencies"]["field"]
print(*(requirement.replace(">=", "==") for requirement in declared), sep="\n")
PYTHON
"$venv/bin/python" -m pip install --quiet --prefer-binary --constraint "$venv/lowest.txt" --editable ".[dev]"
"$venv/bin/python" -m pytest "$@"
