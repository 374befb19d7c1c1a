#!/usr/bin/env bash
# Predicts a crisis at each hour, from made-up vital signs.
set -euo pipefail
here=$(cd "$(dirname "$0")" && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

python "$here/make_patients.py" past 1
python "$here/make_patients.py" new 2

sigcli extract past/vitals --at past/labels.csv --recipe "$here/recipe.toml" -o train.parquet
# The table holds the recipe, with the statistics of the training patients.
sigcli extract new/vitals --at new/labels.csv --recipe train.parquet -o new.parquet
python "$here/score.py" train.parquet new.parquet
