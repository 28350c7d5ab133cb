"""What a design that won in time slots gives on a line whose messages take time."""

from dataclasses import replace
from typing import Any

from experiments.running.executors import open_executor
from experiments.running.runner import Runner
from experiments.running.store import Store
from experiments.searching import evaluating
from experiments.searching.candidates import Candidate
from experiments.searching.objectives import Goal
from qmux import Repeater
from qmux._inputs.flat import changed


def is_slotted_chain(line: Repeater) -> bool:
    return line.timing == "slotted" and line.repeaters > 1


def without_slots(
    line: Repeater, goal: Goal, seed: int, workers: int | None, client: Any
) -> Candidate:
    """The same design in asynchronous timing, with its cutoffs as they are."""
    with open_executor(workers=workers, scheduler=client) as execute:
        evaluate = evaluating.Evaluator(Runner(Store(), execute), goal=goal)
        found = evaluate(changed(line, timing="asynchronous"), evaluating.FINE, seed)
    if found is None:
        raise ValueError("this design gets stuck or delivers too rarely to simulate")
    return replace(found, tuned=False)
