import numpy as np
import pytest

from bdmst_models import CutPool, InputError


@pytest.mark.parametrize(
    ("levels", "multipliers"),
    [([[0, 1]], None), ([[2, -2]], None), ([[2, 0.5]], None), ([[2, 0]], [-1]), ([2, 0], None)],
)
def test_an_invalid_cut_is_refused(levels, multipliers):
    with pytest.raises(InputError):
        CutPool.of(2, levels, multipliers)


def test_a_packed_pool_holds_the_same_cuts_in_less_memory(monkeypatch):
    monkeypatch.setattr("bdmst_models.problem.cuts._BLOCK", 5000)
    levels = np.where(np.eye(200), 3, -1)
    pool = CutPool.of(3, levels, np.arange(200))
    packed = pool.packed()
    assert packed.nbytes < pool.nbytes / 10
    assert np.array_equal(packed.levels, levels) and np.array_equal(list(packed), levels)
    blocks = list(packed.blocks())
    assert len(blocks) == 8
    assert all(np.array_equal(rows.argmax(axis=1), multipliers) for rows, multipliers in blocks)
