"""Trains on one table of features, and prints the AUC on another: score.py TRAIN NEW"""

import sys

import pandas as pd
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import roc_auc_score

train, new = map(pd.read_parquet, sys.argv[1:])
model = HistGradientBoostingClassifier(random_state=0)  # It takes nulls as they are.
model.fit(train.filter(like="__"), train["crisis"])
risks = model.predict_proba(new.filter(like="__"))[:, 1]
print(f"AUC on new patients: {roc_auc_score(new['crisis'], risks):.3f}")
