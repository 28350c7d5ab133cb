"""All that `experiments` uses of `netsim` beyond its public names."""

from netsim.execution.compiling import compile_ahead
from netsim.execution.conformance import Check, physical_checks
from netsim.execution.engines import ENGINES, Undeliverable
from netsim.execution.forecasting import announce
from netsim.execution.job import MAX_RUNS, Block, Job, speed
from netsim.execution.line_planning import HASTY_PILOT_DELIVERIES, PILOT_BUDGET
from netsim.execution.outlook import Outlook
from netsim.execution.precision import RUNS, default_estimator, first_runs, precise
from netsim.execution.settling import Order, Ordering, Sample, served, settled
from netsim.execution.shortfalls import cutoffs_to_raise
from netsim.execution.threads import as_completed, never, worker_count
from netsim.qkd import check_settings as check_bb84_settings
from netsim.run import Stop
from netsim.simulation import result_of
from netsim.statistics.estimators import ESTIMATORS, estimate_from_fidelities
from netsim.statistics.measured import Measured
from netsim.statistics.tallies import WIDTH as TALLY_WIDTH
from netsim.statistics.tallies import Tally

__all__ = [
    "ENGINES",
    "ESTIMATORS",
    "HASTY_PILOT_DELIVERIES",
    "MAX_RUNS",
    "PILOT_BUDGET",
    "RUNS",
    "TALLY_WIDTH",
    "Block",
    "Check",
    "Job",
    "Measured",
    "Order",
    "Ordering",
    "Outlook",
    "Sample",
    "Stop",
    "Tally",
    "Undeliverable",
    "announce",
    "as_completed",
    "check_bb84_settings",
    "compile_ahead",
    "cutoffs_to_raise",
    "default_estimator",
    "estimate_from_fidelities",
    "first_runs",
    "never",
    "physical_checks",
    "precise",
    "result_of",
    "served",
    "settled",
    "speed",
    "worker_count",
]
