import zlib

import numpy as np
import pytest

from sigcli.reading import byte_input


@pytest.fixture
def rng(request):
    """Seeded by the test's name, so each case differs and each run is the same."""
    return np.random.default_rng(zlib.crc32(request.node.name.encode()))


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def small_blocks(monkeypatch):
    """Makes a file of a few lines arrive in several parts, as a large one does."""
    monkeypatch.setattr(byte_input, "BLOCK_BYTES", 64)
