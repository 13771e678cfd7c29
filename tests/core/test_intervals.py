import numpy as np
import pytest

from core.intervals import overlapping_pairs


@pytest.mark.parametrize("count", [0, 1, 5, 200])
def test_the_sweep_finds_what_comparing_every_pair_finds(count):
    random = np.random.default_rng(count)
    groups = random.choice([0, 3, 2**62], count)
    starts = random.integers(-300, 300, count) * 7_000_000
    groups, starts = np.array([groups, starts])[:, np.lexsort((starts, groups))]
    ends = np.where(random.random(count) < 0.01, np.nan, starts + random.integers(0, 12, count) * 7_000_000)
    until = np.nan_to_num(ends, nan=np.inf)
    expected = []
    for later in range(count):
        around = [n for n in range(later) if groups[n] == groups[later] and until[n] > starts[later]]
        if around:
            expected.append((max(around, key=lambda n: (until[n], n)), later))
    assert list(zip(*overlapping_pairs(groups, starts, ends), strict=True)) == expected
