import pytest

from forewarn.evaluation.report.risk_charts import log_axis, row_figure


@pytest.mark.parametrize("values", [[0.0], [7e-4], [8e-5, 2.8e-4], [1e-9, 0.3]])
def test_a_log_axis_has_enough_ticks_to_be_a_scale(values):
    _, axes = row_figure(["a"])
    log_axis(axes, values)
    low, high = axes.get_xlim()
    assert sum(low <= tick <= high for tick in axes.get_xticks()) >= 2
