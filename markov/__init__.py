"""What theory predicts: the exact Markov analysis, the OSS closed forms and the best choices."""

from markov.analysis import Exact, exact
from markov.brightness import BestAlpha, best_alpha
from markov.closed_forms import oss
from markov.optimal.best import BestPolicy, best_policy
from markov.optimize import BestCutoff, best_cutoff
from markov.scope import NotApplicable
from markov.symbols import derived, transition_matrix

__all__ = [
    "BestAlpha",
    "BestCutoff",
    "BestPolicy",
    "Exact",
    "NotApplicable",
    "best_alpha",
    "best_cutoff",
    "best_policy",
    "derived",
    "exact",
    "oss",
    "transition_matrix",
]
