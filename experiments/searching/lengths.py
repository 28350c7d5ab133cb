"""How long the simulations of a search must be, judged by the errors of those before them."""

from math import inf

from experiments.searching import evaluating
from experiments.searching.candidates import Candidate
from experiments.searching.evaluating import Effort
from experiments.searching.judging import Entrant
from experiments.searching.objectives import Goal

# With no more `noise` than this, a climb ends within about 2% of the peak, and counts as tuned.
CLEAR_PEAK = 0.04
# Tuning aims at this noise. A climb can then follow even a gentle slope towards having no cutoff.
LOW_NOISE = 0.012
# The most that a simulation may take: to tune a row that cannot win, to tune a leader at an edge,
# to rank close rivals, and to report the winner.
OF_A_ROW, AT_AN_EDGE = Effort(2e4, 3e5, 8), Effort(2.5e5, 2e6, 16)
_COMPARING, _CONFIRMING = Effort(3e5, 2e6, 16), Effort(1e6, 8e6, 24)
# The relative errors that are enough for the last two.
_ERROR_OF_A_RIVAL, _ERROR_OF_A_WINNER = 0.004, 0.002
# With so many times the deliveries, chance will hardly ever put a winner back beyond its edge.
_LONGER_THAN_TUNING = 4


def for_tuning(goal: Goal, entrant: Entrant, noise: float) -> float:
    """The deliveries that leave this noise."""
    if entrant.spread < inf or goal.has_edge:
        return (entrant.spread / noise) ** 2
    # No climb has shown its noise yet. That adds up several errors, to about twice the figure's.
    return _for_an_error(goal, entrant.candidate, noise / 2)


def pays_for_a_row(goal: Goal, entrant: Entrant) -> bool:
    """Whether the effort for a row would lower its noise by much, and then show its peak."""
    row = entrant.candidate
    if row.tuned and entrant.noise <= LOW_NOISE:
        return False
    affordable = min(OF_A_ROW.deliveries, OF_A_ROW.generated / evaluating.cost(row.repeater))
    return affordable >= max(2 * row.deliveries, for_tuning(goal, entrant, CLEAR_PEAK))


def for_comparing(goal: Goal, rival: Candidate) -> Effort:
    return _COMPARING.shortened(_for_an_error(goal, rival, _ERROR_OF_A_RIVAL))


def for_confirming(goal: Goal, winner: Candidate) -> Effort:
    least = _LONGER_THAN_TUNING * winner.deliveries if goal.has_edge else 0
    return _CONFIRMING.shortened(max(least, _for_an_error(goal, winner, _ERROR_OF_A_WINNER)))


def _for_an_error(goal: Goal, candidate: Candidate, error: float) -> float:
    """The deliveries that give the goal's figure with this relative error."""
    value, sem = goal.measure(candidate)
    if value > 0 and sem > 0:
        return float(candidate.deliveries * (sem / value / error) ** 2)
    may_meet_the_goal = sem > 0 and goal.score(candidate, errors=-2).meets_goal
    return inf if may_meet_the_goal else evaluating.CLOSE.deliveries
