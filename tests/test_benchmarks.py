"""How a benchmark's row is judged."""

import pytest

from benchmarks.measuring import Row


@pytest.mark.parametrize(
    ("value", "limits", "verdict"),
    [
        (2000, {"least": 1000, "goal": 2000}, "ok"),
        (1500, {"least": 1000, "goal": 2000}, "not yet"),
        (999, {"least": 1000, "goal": 2000}, "FAILED"),
        (2, {"most": 4, "goal": 3}, "ok"),
        (4, {"most": 4, "goal": 3}, "not yet"),
        (5, {"most": 4}, "FAILED"),
        (float("nan"), {"least": 1, "most": 4}, "FAILED"),
    ],
)
def test_only_a_floor_can_fail(value, limits, verdict):
    row = Row("speed", value, **limits)
    assert str(row).startswith(verdict)
    assert row.keeps_floor == (verdict != "FAILED")


def test_a_goal_needs_a_floor_to_say_which_way_is_better():
    with pytest.raises(ValueError, match="a goal needs a floor"):
        str(Row("speed", 1, goal=2))
