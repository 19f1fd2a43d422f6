import numpy as np
import pytest

from forewarn.training.forecast.tan import fit_tree


@pytest.mark.parametrize("missing", [0, 0.3])
def test_the_tree_and_its_tables_are_recovered(missing):
    generator, rows = np.random.default_rng(0), 100_000
    parents = [-1, 2, 0, 2]
    tables = generator.uniform(0.05, 0.3, (4, 2, 2))
    tables[1:, :, 1] += 0.5
    tables[0, :, 1] = tables[0, :, 0]
    target, states = generator.random(rows) < 0.3, np.zeros((4, rows), int)
    for node in (0, 2, 1, 3):
        states[node] = generator.random(rows) < tables[node, target * 1, states[parents[node]]]
    seen = np.where(generator.random(states.shape) < missing, np.nan, states)
    tree = fit_tree(seen, target, np.ones(rows))
    assert tree.parents.tolist() == parents
    assert tree.prior == pytest.approx(0.3, abs=0.01)
    np.testing.assert_allclose(tree.tables, tables, atol=0.04)
