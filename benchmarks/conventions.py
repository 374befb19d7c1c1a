"""Checks what docs/other-libraries.md says, by running those libraries."""

from collections.abc import Iterator

import esig
import iisignature
import numpy as np
import pandas as pd
import pysiglib
from aeon.transformations.collection.signature_based import SignatureTransformer
from common import print_setting, print_table

import sigcli

DEPTH, ROWS = 3, 16
PATH = np.random.default_rng(0).standard_normal((ROWS, 2))


def ours(path: np.ndarray = PATH, **options: object) -> np.ndarray:
    frame = pd.DataFrame(path).add_prefix("x").assign(id=0, t=range(len(path)))
    table = sigcli.extract(frame, **{"depth": DEPTH, "time_aug": "none"} | options)
    return table.drop(columns="id").to_numpy()[0]


def aeon(*augmentations: str, **options: object) -> np.ndarray:
    options = {"depth": DEPTH, "window_name": "global"} | options
    return SignatureTransformer(augmentations, **options).fit_transform(PATH.T[None])[0]


def pairs() -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
    brackets, prepared = ours(logsig=True, basis="brackets"), iisignature.prepare(2, DEPTH)
    yield "iisignature.sig", iisignature.sig(PATH, DEPTH), ours()
    yield "iisignature.logsig", iisignature.logsig(PATH, prepared), brackets
    yield "esig.stream2sig", esig.stream2sig(PATH, DEPTH), ours(constant=True)
    yield "esig.stream2logsig", esig.stream2logsig(PATH, DEPTH), ours(logsig=True, basis="hall")
    yield "pysiglib.sig", pysiglib.sig(PATH, DEPTH), ours()
    for method, expected in ((1, ours(logsig=True)), (2, brackets)):
        pysiglib.prepare_log_sig(2, DEPTH, method=method)
        yield f"pysiglib.log_sig, {method=}", pysiglib.log_sig(PATH, DEPTH, method=method), expected
    with_time = np.column_stack([PATH, np.linspace(0, 1, ROWS)])
    yield "pySigLib puts time last", pysiglib.sig(PATH, DEPTH, time_aug=True), ours(with_time)
    yield "aeon, addtime", aeon("addtime"), ours(time_aug="unit")
    yield "aeon, basepoint", aeon("basepoint"), ours(basepoint=True)
    doubled = PATH.repeat(2, axis=0)
    yield "aeon puts leads first", aeon("leadlag"), ours(np.hstack([doubled[1:], doubled[:-1]]))
    whole = np.vstack([[0, 0], PATH])
    parts = [whole, whole[: ROWS // 2], whole[ROWS // 2 :]]
    theirs = aeon("basepoint", window_name="dyadic", window_depth=1)
    yield "aeon cuts between rows", theirs, np.concatenate([ours(part) for part in parts])


def rows() -> Iterator[list[object]]:
    for what, theirs, expected in pairs():
        np.testing.assert_allclose(theirs, expected, rtol=0, atol=1e-10, err_msg=what)
        yield [what, f"{abs(theirs - expected).max():.0e}"]


if __name__ == "__main__":
    print_setting("sigcli", "iisignature", "esig", "pysiglib", "aeon")
    print_table("Conventions", ["what", "largest difference"], rows())
