import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from msevo_core.lcms.kernels.points import indexed, indices_at

MASSES = st.floats(0.5, 50.0) | st.sampled_from([10.0, 25.0, 50.0])


@given(st.lists(st.lists(MASSES, max_size=30), min_size=1, max_size=4), MASSES, st.floats(0.0, 30.0))
def test_the_index_finds_the_tallest_point_within_reach(scans, sought, reach):
    starts, mz = np.cumsum([0, *map(len, scans)]), np.concatenate([sorted(each) for each in scans])
    levels = np.random.default_rng(1).permutation(mz.size).astype(np.float32) + 1.0
    near = np.flatnonzero((sought - reach <= mz) & (mz <= sought + reach))
    expected = [
        max(near[(first <= near) & (near < stop)], key=levels.__getitem__, default=-1)
        for first, stop in itertools.pairwise(starts)
    ]
    assert indices_at(indexed(starts, mz, levels), 0, len(scans), sought, reach).tolist() == expected
