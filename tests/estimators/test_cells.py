import numpy as np

from agent.estimators import cells


def test_cells_in_one_row_stay_apart_where_an_int_has_32_bits(monkeypatch):
    monkeypatch.setattr(cells, "int", np.int32, raising=False)  # what numpy makes of `int` on a 32-bit Pi
    xy = np.mgrid[-5:5, -5:5].reshape(2, -1).T.astype(float)
    merger = cells.Cells(1.0)
    merger.add(xy, xy[:, 0])
    np.testing.assert_allclose(merger.merged().xy, xy)
