"""Trains a model on features from standard input, and scores it on a test set.

sigcli extract TRAIN --save-recipe RECIPE | python train.py RECIPE TEST

The model is the ridge that `sigcli tune` prints, with its penalty chosen here.
"""

import sys

import numpy as np
import pandas as pd
from sklearn.feature_selection import VarianceThreshold
from sklearn.impute import SimpleImputer
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import RidgeClassifierCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sigcli

recipe, test_file = sys.argv[1:]
train = pd.read_csv(sys.stdin)
test = sigcli.extract(test_file, recipe=recipe)

features = [name for name in train if "__" in name]  # IDs could give the label away.
model = make_pipeline(
    SimpleImputer(keep_empty_features=True),
    VarianceThreshold(1e-20),
    StandardScaler(),
    FunctionTransformer(np.tanh),
    StandardScaler(),
    Nystroem(gamma=0.25 / len(features), n_components=min(len(train), 2000), random_state=0),
    RidgeClassifierCV(np.logspace(-4, 2, 13)),
)
model.fit(train[features], train["label"])
print(f"Test accuracy: {model.score(test[features], test['label']):.3f}")
