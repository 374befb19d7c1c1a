"""Continues saved series with new rows, by Chen's identity."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array, Floats, Ints, offsets_of
from sigcli.errors import DataError, UsageError, listed, quoted
from sigcli.options.declare import flag, options_of
from sigcli.options.recipe import TEXT, Recipe
from sigcli.options.run import Run
from sigcli.paths.values import channel_statistics, stream_of, transformed
from sigcli.paths.windows import Windows
from sigcli.pipeline.extractor import Extractor, Past, Task
from sigcli.pipeline.state_file import State, locked, read_state, write_state
from sigcli.report import Tallies
from sigcli.series.conversion import Labels
from sigcli.series.gaps import without_gaps
from sigcli.series.grouping import Grouper
from sigcli.series.keys import KeyTable
from sigcli.series.layout import Clock, Layout
from sigcli.series.moments import Moments
from sigcli.series.ordering import in_time_order
from sigcli.series.reader import Reader
from sigcli.series.rows import Rows, SeriesBatch, series_name
from sigcli.tables.arrow import take
from sigcli.tables.cells.columns import Convention, TypedColumn
from sigcli.tables.writing.features import FeatureRows
