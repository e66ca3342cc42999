import sys

import numpy as np
import pytest

from twin.core import kernels

SOURCE = """
from twin.core.kernels import Floats, kernel

def square(value):
    return value * value

@kernel
def power(values: Floats, scale: float):
    total = 0.0
    for value in values:
        total += square(value)
    return total / scale
"""


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    """Gives the kernel as a new process would get it, and whether it had to be compiled."""
    (tmp_path / "loops.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)

    def load():
        monkeypatch.setattr(kernels, "_declared", [])
        sys.modules.pop("loops", None)
        power = __import__("loops").power
        assert power([3, 4], 5) == 5
        return power, not kernels._compiled[power.__wrapped__].stats.cache_hits

    return load


def test_any_array_is_taken_and_nothing_is_compiled_twice(loaded):
    assert loaded()[1]
    power, anew = loaded()
    fixed = np.arange(6.0)
    fixed.flags.writeable = False
    assert not anew and power(fixed, 1) == 55 and power(np.arange(6, dtype=">f4")[::2], 2) == 10
    assert power([1], 0) == np.inf and np.isnan(power([np.nan], 1))


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_mends_itself(loaded, tmp_path, suffix):
    loaded()
    (path,) = tmp_path.glob(f"__pycache__/*.{suffix}")
    path.write_bytes(path.read_bytes()[:40])
    assert [loaded()[1] for _ in range(3)][::2] == [True, False]
