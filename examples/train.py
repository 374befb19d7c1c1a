"""Trains a random forest on features from standard input, and scores it on a test set.

sigcli extract TRAIN --save-recipe RECIPE | python train.py RECIPE TEST
"""

import sys

import pandas as pd
from sklearn.ensemble import RandomForestClassifier

import sigcli

recipe, test_file = sys.argv[1:]
train = pd.read_csv(sys.stdin)
test = sigcli.extract(test_file, recipe=recipe)

# IDs can give the label away, so only the features go in.
features = [name for name in train if name.startswith(("sig", "log"))]
forest = RandomForestClassifier(300, random_state=0, n_jobs=-1).fit(train[features], train["label"])
print(f"Test accuracy: {forest.score(test[features], test['label']):.3f}")
