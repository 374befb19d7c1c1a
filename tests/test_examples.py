import os
import shutil
import subprocess

import pandas as pd
import pytest
from support import ROOT, assert_close, extract, panel, with_scripts

pytestmark = pytest.mark.slow


def test_the_training_example():
    printed = subprocess.check_output(
        ["examples/train.sh"], cwd=ROOT, env=with_scripts(), text=True
    )
    assert float(printed.removeprefix("Test accuracy: ")) > 0.94


def test_the_nightly_job_as_cron_runs_it(rng, save, tmp_path):
    folder = shutil.copytree(ROOT / "examples/nightly", tmp_path / "nightly")
    command = (folder / "crontab").read_text().splitlines()[-1].split(maxsplit=5)[-1]
    cache = os.environ.get("XDG_CACHE_HOME", os.path.expanduser("~/.cache"))
    environment = {"PATH": with_scripts()["PATH"], "HOME": str(tmp_path), "XDG_CACHE_HOME": cache}

    def night():
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, check=True)
        return pd.read_parquet(folder / "features.parquet"), done.stdout + done.stderr

    frame = panel(rng)
    for day, (begin, end) in enumerate([(0, 10), (10, 30), (30, 999)]):
        save(
            frame[frame.t.between(begin, end, "right")].to_csv(index=False),
            f"nightly/incoming/{day}.csv",
        )
        features, mail = night()
        assert_close(features, extract(frame[frame.t <= end], basepoint=True))
        assert mail == b""

    (folder / "imported").unlink()  # as if the last run had died at its very end
    features, mail = night()
    assert_close(features, extract(frame, basepoint=True))
    assert b"Skipped" in mail


def test_the_vital_signs_example():
    printed = subprocess.check_output(
        ROOT / "examples/vitals/run.sh", env=with_scripts(), text=True
    )
    assert float(printed.removeprefix("AUC on new patients: ")) > 0.9
