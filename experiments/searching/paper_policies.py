"""The paper's two policies on the winning line, to show what the search has gained over them."""

from experiments.searching.candidates import Candidate
from experiments.searching.designer import Designer
from experiments.searching.families import Family, paper_family
from experiments.searching.refining import WORTH_FINISHING
from qmux._inputs.declaration import flat_values
from qmux._inputs.flat import changed
from qmux.policy import BUILT_IN


def paper_policies(designer: Designer, ranking: list[Candidate]) -> list[Candidate]:
    """Each policy has its own best `c_local` and `alpha`, unless the user holds them."""
    ranking = [each for each in ranking if each.repeater.repeaters]
    if not ranking:  # A direct link has no policy.
        return []
    line, found = ranking[0].repeater, []
    for policy in BUILT_IN:
        family = paper_family(line, policy, designer.hold, designer.judge.goal)
        if best := _already_tuned(ranking, family) or _newly_tuned(designer, family, ranking[0]):
            found.append(best)
    return found


def _already_tuned(ranking: list[Candidate], family: Family) -> Candidate | None:
    first_guess = {name: flat_values(family.start)[name] for name in family.free}
    for each in ranking:
        belongs = changed(each.repeater, **first_guess).fingerprint == family.start.fingerprint
        if each.tuned and belongs:
            return each
    return None


def _newly_tuned(designer: Designer, family: Family, leader: Candidate) -> Candidate | None:
    least = WORTH_FINISHING * designer.judge.at_least(leader)
    if not (entrant := designer.refiner.roughly_tuned(family, least)):
        return None
    return designer.refiner.finished(entrant, leader).candidate
