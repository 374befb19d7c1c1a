import inspect
import pickle
import subprocess
import sys
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import panel, run, walks

import sigcli
from sigcli import SigcliError, SignatureTransformer
from sigcli.options.blocks import Blocks
from sigcli.options.computed import FeatureSpec, RowPolicy
from sigcli.options.declare import options_of

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BLOCKS = [{"name": "shape", "pool": "auto", "logsig": True}, 'name="level", basepoint=true']
OPTIONS = [
    {},
    {"pool": "auto", "logsig": True, "depth": 4, "standardize": True},
    {"lead_lag": True, "depth": 2, "dyadic": 1, "dtype": "float32"},
    {"counts": True, "groups": "each", "standardize_each": True, "time_aug": "elapsed"},
    {"block": BLOCKS, "depth": 2, "standardize": True},
]


def frames_of(table):
    return [rows for _, rows in table.groupby("id", sort=False)]


def table_of(arrays, names=("c1", "c2")):
    return pd.concat(
        pd.DataFrame(array, columns=list(names)).assign(id=number, t=range(len(array)))
        for number, array in enumerate(arrays)
    )


def assert_equals_extract(features, table, **options):
    expected = sigcli.extract(table, **options).filter(like="__").to_numpy()
    np.testing.assert_array_equal(features, expected, strict=True)


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize("form", ["array", "list", "frames"])
def test_it_equals_extract_on_training_and_on_new_data(rng, tmp_path, form, options):
    def made(length):
        if form == "frames":
            table = panel(rng, [length, 1, 2 * length, 9]).sample(frac=1, random_state=0)
            return frames_of(table), table
        arrays = walks(rng, 12, length, 2)
        arrays = [a[: 3 + 2 * i] for i, a in enumerate(arrays)] if form == "list" else arrays
        return arrays, table_of(arrays)

    (train, train_table), (test, test_table) = made(12), made(40)
    recipe, transformer = tmp_path / "r.toml", SignatureTransformer(**options)
    features = transformer.fit_transform(train)
    assert_equals_extract(features, train_table, **options, save_recipe=recipe)
    assert_equals_extract(transformer.transform(test), test_table, recipe=recipe)
    refitted = SignatureTransformer(recipe=recipe).fit_transform(test)
    assert_equals_extract(refitted, test_table, recipe=recipe)
    assert np.array_equal(clone(transformer).fit(train).transform(train), features)
    names = sigcli.extract(train_table, **options).columns[1:]
    assert transformer.get_feature_names_out().tolist() == names.tolist()
    assert transformer.transform([]).shape == (0, transformer.n_features_out_) == (0, len(names))


def test_forms_of_arrays(rng):
    rows = walks(rng, 4, 10, 1).astype(np.float32)[..., 0]
    expected = SignatureTransformer().fit_transform(rows[..., None])
    assert_equals_extract(expected, table_of(rows, ["c1"]))
    forms = [rows, list(rows), rows.tolist(), np.asfortranarray(rows), rows.astype(">f8")]
    for same in (*forms, pd.DataFrame(rows), pd.Series(list(rows))):
        assert np.array_equal(SignatureTransformer().fit_transform(same), expected)


def test_nan_is_a_missing_value(rng):
    warnings.simplefilter("ignore")
    arrays = walks(rng, 3, 8, 2)
    arrays[0, 3, 0] = arrays[1, :, 1] = np.nan
    with pytest.warns(UserWarning, match="Filled 1 missing cell"):
        features = SignatureTransformer().fit_transform(arrays)
    assert_equals_extract(features, table_of(arrays))
    masked = np.ma.array(np.nan_to_num(arrays), mask=np.isnan(arrays))
    np.testing.assert_array_equal(SignatureTransformer().fit_transform(masked), features)
    assert SignatureTransformer().fit(arrays[1:2]).channels_ == ("c1", "c2")


def test_roles_pick_or_name_the_columns_of_arrays(rng):
    arrays = walks(rng, 3, 8, 3)
    table = table_of(arrays, ["c1", "c2", "c3"])
    for roles in ({"channels": "c3,c1"}, {"exclude": "c2"}):
        features = SignatureTransformer(**roles).fit(arrays).transform(arrays)
        assert_equals_extract(features, table, **roles)
    timed = SignatureTransformer(time="c1").fit(arrays).transform(arrays)
    assert_equals_extract(timed, table.drop(columns="t"), time="c1")
    assert SignatureTransformer(channels="x,y,z").fit(arrays).channels_ == ("x", "y", "z")


@pytest.mark.parametrize("is_stacked", [False, True])
def test_arrays_take_the_channels_of_a_recipe(rng, tmp_path, is_stacked):
    arrays, recipe = walks(rng, 3, 8, 2), tmp_path / "r.toml"
    table, options = table_of(arrays, "xy").assign(label=1), {"channels": "x,y"}
    if is_stacked:
        table, options = table.melt(["id", "t", "label"]), {"kind": "variable"}
    sigcli.extract(table[table.id > 0], standardize=True, save_recipe=recipe, **options)
    transformer = SignatureTransformer(recipe=recipe).fit(arrays)
    assert_equals_extract(transformer.transform(arrays), table, recipe=recipe)
    assert_equals_extract(transformer.transform(frames_of(table)), table, recipe=recipe)
    assert tomllib.loads(transformer.recipe_) == tomllib.loads(recipe.read_text())
    with pytest.raises(SigcliError, match="1 channel, but there must be 2: 'x', 'y'"):
        transformer.transform(arrays[0])


def test_parameters_override_a_recipe_even_with_the_usual_value(rng, save):
    recipe, arrays = save("depth = 2\nbasepoint = true", "r.toml"), walks(rng, 3, 8, 2)
    features = SignatureTransformer(recipe=recipe, depth=3, basepoint=False).fit_transform(arrays)
    assert_equals_extract(features, table_of(arrays))


def test_times_of_frames(rng, tmp_path):
    table = panel(rng)
    table["t"] = pd.to_datetime(table.t, unit="D")
    indexed = [rows.set_index("t").rename_axis(None) for rows in frames_of(table)]
    transformer = SignatureTransformer(time_aug="elapsed").fit(indexed)
    assert_equals_extract(transformer.transform(indexed), table, time_aug="elapsed")
    transformer.save_recipe(tmp_path / "r.toml")
    assert_equals_extract(transformer.transform(indexed), table, recipe=tmp_path / "r.toml")
    with pytest.raises(SigcliError, match="times were dates"):
        transformer.transform(walks(rng, 2, 5, 2))
    untimed = table.drop(columns="t")
    features = SignatureTransformer().fit_transform(frames_of(untimed))
    assert_equals_extract(features, untimed, row_order=True)


def test_columns_go_by_name_and_labels_are_no_features(rng):
    table = panel(rng)
    frames = [
        rows.assign(id=7, series_id=i, Label=i, target=0.5, patient=i, age=3)
        for i, rows in enumerate(frames_of(table))
    ]
    transformer = SignatureTransformer(id="patient", keep="age").fit(frames)
    assert transformer.channels_ == ("x", "y")
    mixed = [rows[["y", "t", "x"]] if i % 2 else rows for i, rows in enumerate(frames)]
    assert_equals_extract(transformer.transform(mixed), table)
    with pytest.raises(SigcliError, match="Sample 1 has no column 'y'"):
        transformer.transform([frames[0], frames[1].drop(columns="y")])
    with pytest.raises(SigcliError, match="Sample 1 holds several IDs"):
        transformer.transform([frames[0], pd.concat(frames[1:3])])


def test_events_are_fitted():
    train = pd.DataFrame({"t": [0, 1, 2], "what": ["b", "a", "b"]})
    transformer = SignatureTransformer(events="what", depth=1).fit([train])
    with pytest.warns(UserWarning, match="has not seen"):
        features = transformer.transform([train.assign(what=["c", "b", "b"])])
    assert transformer.get_feature_names_out()[1:].tolist() == ["sig__what_a", "sig__what_b"]
    assert features.tolist() == [[1, 0, 2]]


@pytest.mark.parametrize(
    ("options", "samples", "message"),
    [
        ({"min_rows": 3}, [[1, 2, 3], [1, 2]], "Sample 1 would be left out.*fewer than 3"),
        ({"min_rows": 3}, [[1, 2]], "Sample 0 would be left out"),
        ({"missing": "drop"}, [[1, 2], [np.nan], [3]], "Sample 1 would be left out"),
        ({}, [[1, 2], []], "Sample 1 has no rows"),
        ({}, [], "no samples"),
        ({}, [[1, np.inf]], "infinite"),
        ({}, [1, 2], "X must be"),
        ({}, None, "X must be"),
        ({}, np.zeros((2, 2), complex), "X must be"),
        ({}, np.zeros((2, 2, 0)), "at least one channel"),
        ({}, [np.zeros((2, 2)), np.zeros((2, 3))], "X must be"),
        ({}, [pd.DataFrame({"x": [1]}), np.zeros((2, 1))], "mixture"),
        ({}, [pd.DataFrame([[1, 2]], columns=["x", "x"])], "several columns"),
        ({}, pd.DataFrame({"id": [1], "x": [1]}), "list of DataFrames"),
        ({"time": "t"}, [[1, 2]], "no column 't'"),
        ({"depth": "3"}, [[1, 2]], "whole number"),
        ({"max_features": 3}, [[1, 2]], "max-features"),
    ],
)
def test_refusals(options, samples, message):
    with pytest.raises(SigcliError, match=message):
        SignatureTransformer(**options).fit_transform(samples)


def test_a_recipe_with_trailing_windows_is_refused(save):
    with pytest.raises(SigcliError, match="trailing windows"):
        SignatureTransformer(recipe=save("rolling = 2", "r.toml")).fit([[1, 2]])


def test_parameters():
    transformer = SignatureTransformer(depth=2, block=BLOCKS)
    names = inspect.signature(SignatureTransformer).parameters.keys()
    assert names == transformer.get_params().keys()
    assert names >= {*options_of(FeatureSpec, RowPolicy, Blocks), "time", "recipe", "threads"}
    assert not names & {"rolling", "stride", "state", "id_from_file"}
    assert clone(transformer).get_params() == transformer.get_params()
    transformer.set_params(block=None, logsig=True)
    assert repr(transformer) == "SignatureTransformer(depth=2, logsig=True)"
    with pytest.raises(TypeError, match="Did you mean 'lead_lag'"):
        SignatureTransformer(leadlag=True)
    for method in (
        transformer.transform,
        transformer.get_feature_names_out,
        transformer.save_recipe,
    ):
        with pytest.raises(NotFittedError):
            method("unused")


def test_a_pickle_needs_no_recipe_file(rng, save):
    recipe, arrays = save('standardize = true\npool = "auto"', "r.toml"), walks(rng, 3, 8, 2)
    transformer = SignatureTransformer(recipe=recipe)
    features = transformer.fit_transform(arrays)
    recipe.unlink()
    assert np.array_equal(pickle.loads(pickle.dumps(transformer)).transform(arrays), features)


def test_set_output(rng):
    transformer = SignatureTransformer(depth=2).set_output(transform="pandas")
    table = panel(rng)
    expected = sigcli.extract(table, depth=2).drop(columns="id")
    for method in (transformer.fit_transform, transformer.transform):
        pd.testing.assert_frame_equal(method(frames_of(table)), expected, check_column_type=False)
    wide = pd.DataFrame(walks(rng, 3, 8), index=list("abc")).add_prefix("at")
    pipeline = make_pipeline(StandardScaler(), transformer).set_output(transform="pandas")
    assert pipeline.fit_transform(wide).index.tolist() == list("abc")


@pytest.mark.parametrize("form", [np.array, list, lambda arrays: frames_of(table_of(arrays))])
def test_a_grid_search_finds_the_depth_that_sees_the_direction_of_a_loop(rng, form):
    labels, angles = np.arange(24) % 2, np.linspace(0, 2 * np.pi, 12)
    loops = [np.c_[np.cos(angles), np.sin(angles) * (2 * label - 1)] for label in labels]
    pipeline = make_pipeline(SignatureTransformer(time_aug="none"), RidgeClassifier())
    search = GridSearchCV(pipeline, {"signaturetransformer__depth": [1, 2]}, cv=2)
    search.fit(form(loops + 0.1 * walks(rng, 24, 12, 2)), labels)
    assert (search.best_params_, search.best_score_) == ({"signaturetransformer__depth": 2}, 1)


def test_no_python_runs_for_each_row(rng):
    def calls(length):
        arrays, events = walks(rng, 4, length, 2), []
        transformer = SignatureTransformer(threads=1).fit(arrays)
        transformer.transform(arrays)
        sys.setprofile(lambda *_: events.append(None))
        try:
            transformer.transform(arrays)
        finally:
            sys.setprofile(None)
        return len(events)

    assert calls(5000) < calls(50) + 5000


@pytest.mark.slow
def test_the_saved_recipe_serves_the_command_line(rng, tmp_path):
    train, test = walks(rng, 5, 10, 2), walks(rng, 3, 30, 2)
    transformer = SignatureTransformer(block=BLOCKS, standardize=True, depth=2).fit(train)
    recipe, source, output = (tmp_path / name for name in ("r.toml", "in.csv", "out.parquet"))
    transformer.save_recipe(recipe)
    table_of(test).assign(label=1).to_csv(source, index=False)
    run("extract", source, "--recipe", recipe, "-o", output)
    written = pd.read_parquet(output)
    assert written.columns.tolist() == ["id", "label", *transformer.get_feature_names_out()]
    assert np.array_equal(written.iloc[:, 2:], transformer.transform(test))


@pytest.mark.slow
@pytest.mark.parametrize(
    "script",
    [
        "from sigcli import *; import sigcli\n"
        "assert 'SignatureTransformer' in dir(sigcli) and 'sklearn' not in sys.modules",
        "sys.modules['sklearn'] = None\n"
        "from sigcli import *; import inspect, pytest, sigcli; inspect.getmembers(sigcli)\n"
        "with pytest.raises(SigcliError, match=r'pip install ...tune'):\n"
        "    sigcli.SignatureTransformer()",
    ],
    ids=["installed", "absent"],
)
def test_scikit_learn_is_optional(script):
    subprocess.run([sys.executable, "-c", f"import sys\n{script}"], check=True)
