#!/usr/bin/env bash
# Recognises nine speakers by their vowels. Run it from the project's root.
set -euo pipefail
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

sigcli extract sample_data/vowels_train.csv --pool auto --logsig --depth 2 --groups each \
    --standardize --basepoint --save-recipe "$work/recipe.toml" |
    python examples/train.py "$work/recipe.toml" sample_data/vowels_test.csv
