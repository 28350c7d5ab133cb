"""All that `experiments` uses of `markov` beyond its public names."""

from collections.abc import Callable

from markov import scope
from markov.best.bounds import at_best, has_bound
from markov.best.brightness import ALPHAS, least_loss_alpha
from markov.best.climbing import key_loss
from markov.best.nestings import MOST_LEVELS, Nestings, Scheme
from markov.best.storage import check_tunable, shortest_storage
from markov.closed_forms import oss_errors
from markov.links.swap import swap_success
from markov.scope import at_most, is_papers_model, shares_one_age
from qmux import Repeater

__all__ = [
    "ALPHAS",
    "MOST_LEVELS",
    "Nestings",
    "Scheme",
    "at_best",
    "at_most",
    "has_bound",
    "is_papers_model",
    "key_loss",
    "least_loss_alpha",
    "oss_errors",
    "shares_one_age",
    "shortest_storage",
    "swap_success",
    "why_no_best_storage",
    "why_not_exact",
]


def why_not_exact(repeater: Repeater) -> str:
    """Empty if the exact analysis covers this kind of repeater, though it may be too large."""
    return _refusal(scope.check_exact, repeater)


def why_no_best_storage(repeater: Repeater) -> str:
    """Empty if the exact analysis covers every storage cutoff of this kind of repeater."""
    return _refusal(check_tunable, repeater)


def _refusal(check: Callable[[Repeater], None], repeater: Repeater) -> str:
    try:
        check(repeater)
    except scope.NotApplicable as error:
        return str(error)
    return ""
