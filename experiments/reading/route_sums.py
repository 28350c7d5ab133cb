"""Finds sums among the spans of a route: rows of totals, or columns that are cumulative.

What cannot be a span is refused. What only looks like a sum is read as it stands, with a message.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from experiments.reading.route import running_sums, steps
from experiments.reading.route_rows import Row, agree
from experiments.reading.table import Table
from experiments.reading.totals import is_total, say

# In dB/km. No solid fibre has less loss.
_LEAST_ATTENUATION = 0.14
# In km. Huts stand far closer than this, so a longer last row of a rising column is a sum.
_LONGEST_SPAN = 250
_NAME_IT = 'If they count from the start, name the column "cumulative {}"'


def without_summaries(table: Table, rows: Sequence[Row]) -> tuple[list[Row], float | None]:
    """The rows of places, and the length in a row of totals below them if there is one."""
    places, total = [row for row in rows if not row.summary], None
    for row in (row for row in rows if row.summary):
        above = [each for each in places if each.line < row.line]
        is_plain = row.summary == "statistic" or is_total([row.to or "total"])
        sums = running_sums(each.numbers.get("length", 0.0) for each in reversed(above or places))
        adds_up = any(agree(row.numbers.get("length", each), each, 1e-3) for each in sums)
        if not ((above == places and is_plain) or adds_up):
            raise row.error("this row is named like a total, but is not the sum of others")
        table.leave_out(row.line)
        total = row if above == places and row.summary == "total" else total
    if total is None and _ends_in_total(table, [row for row in places if row.numbers]):
        total = places.pop()
    return places, total.numbers.get("length") if total else None


def _ends_in_total(table: Table, rows: Sequence[Row]) -> bool:
    """Whether the last row adds up the others, although its name does not say so."""
    if len(rows) < 3 or rows[-1].leads_on or (rows[-1].to and "from" in rows[-1].cells):
        return False
    *spans, last = rows
    sums = {name: sum(row.numbers.get(name, 0) for row in spans) for name in ("length", "loss")}
    fits = [agree(last.numbers[name], sums[name], 1e-3) for name in sums if name in last.numbers]
    if not (fits and all(fits)):
        return False
    if not last.to and all(row.to for row in spans):
        table.leave_out(last.line)
        return True
    doubt = "this row is the sum of the rows above it. If it is their total, name it Total"
    if sum(bool(row.numbers.get("length")) for row in spans) > 2:  # With two, that can be chance.
        raise last.error(f"{doubt}. If it is a span, add a row of totals below it")
    last.say(f"{doubt}. It is read as a span")
    return False


def check_losses(table: Table, lengths: list[float], losses: list[float]) -> None:
    """Say so if the losses of these spans seem to count from the start of the route."""
    if len(losses) > 2 and _fits_better(_per_km(steps(losses), lengths), _per_km(losses, lengths)):
        doubt = "the losses look cumulative, but are read as those of single spans"
        say(f"{table.sheet.name}: {doubt}. {_NAME_IT.format('loss (dB)')}")


def check_lengths(table: Table, kms: list[float], losses: list[float], total: float | None) -> None:
    """Of a route whose column of lengths is said to be of single spans."""
    if total is not None and agree(total, sum(kms), 1e-3):
        return
    name, advice, reason = table.sheet.name, _NAME_IT.format("length (km)"), ""
    rises = len(kms) > 1 and all(a < b for a, b in pairwise(kms))
    # In a sum of similar spans, each step is about as long as the first entry.
    is_steady = rises and len(kms) > 2 and (kms[-1] - kms[0]) / (len(kms) - 1) >= kms[0] / 2
    as_spans = _per_km(losses, kms)
    is_too_clear = rises and min(as_spans, default=math.inf) < _LEAST_ATTENUATION
    if rises and total is not None and agree(total, kms[-1], 1e-3):
        reason = "the last length equals the total"
    elif is_too_clear and _fits_better(_per_km(losses, steps(kms)), as_spans):
        reason = f"read as single spans, one would lose only {min(as_spans):.2g} dB/km"
    elif is_steady and kms[-1] > _LONGEST_SPAN:
        reason = f"they rise steadily to {kms[-1]:g} km"
    if reason:
        raise table.error(table.head.line, f"the kilometres are cumulative: {reason}. {advice}")
    if total is not None:
        say(f"{name}: its total is {total:g} km, but its spans add up to {sum(kms):g} km")
    elif is_steady:
        say(f"{name}: the kilometres look cumulative, but are read as single spans. {advice}")


def _per_km(losses: Sequence[float], lengths: Sequence[float]) -> list[float]:
    return [loss / km for loss, km in zip(losses, lengths, strict=False)]


def _fits_better(first: Sequence[float], other: Sequence[float]) -> bool:
    """Whether the first dB/km are those of possible fibre, and more alike than the others."""
    return min(first) >= _LEAST_ATTENUATION and max(first) * min(other) < max(other) * min(first)
