"""Makes up intensive-care records. No real patient is in them: make_patients.py FOLDER SEED

It writes FOLDER/vitals/ID.csv for each patient, with a row for each minute at which anything was
measured, and FOLDER/labels.csv: for each patient and hour, whether a crisis comes within 6 hours.
Before a crisis the heart rate climbs, the blood pressure falls and lactate is tested more often.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PATIENTS, HOURS, HORIZON = 120, 36, 6
# For each sign: its usual level, its noise, its change at a crisis, and its readings in an hour.
SIGNS = {"heart_rate": (80, 5, 25, 2), "pressure": (85, 6, -15, 1), "lactate": (1.5, 0.3, 1, 0.1)}

folder, rng = Path(sys.argv[1]), np.random.default_rng(int(sys.argv[2]))
(folder / "vitals").mkdir(parents=True)
labels = []
for patient in (f"p{sys.argv[2]}-{number:03}" for number in range(PATIENTS)):
    admitted = pd.Timestamp("2030-01-01") + pd.Timedelta(hours=rng.integers(1000))
    crisis = rng.integers(14, HOURS) if rng.random() < 0.4 else np.inf
    hours = np.arange(60 * min(crisis, HOURS)) / 60
    decline = np.clip(1 - (crisis - hours) / 10, 0, 1)
    vitals = pd.DataFrame({"time": admitted + pd.to_timedelta(np.arange(len(hours)), "min")})
    for sign, (level, noise, change, rate) in SIGNS.items():
        values = rng.normal(level, 2 * noise) + change * decline + rng.normal(0, noise, len(hours))
        rates = rate + decline * (sign == "lactate")
        vitals[sign] = np.where(rng.random(len(hours)) < rates / 60, values.round(1), np.nan)
    vitals.dropna(subset=list(SIGNS), how="all").to_csv(
        folder / f"vitals/{patient}.csv", index=False
    )
    labels += [
        (patient, admitted + pd.Timedelta(hours=hour), int(crisis - hour <= HORIZON))
        for hour in range(2, len(hours) // 60)
    ]
pd.DataFrame(labels, columns=["id", "time", "crisis"]).to_csv(folder / "labels.csv", index=False)
