"""Finds sums among the spans of a route: a last row of totals, or columns that are cumulative.

What cannot be a span is refused. What only looks like a sum is read as it stands, with a message.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

from experiments.reading.route import running_sums, steps
from experiments.reading.route_rows import Row
from experiments.reading.table import Table
from experiments.reading.totals import is_total, say

# In dB/km. No solid fibre has less loss.
_LEAST_ATTENUATION = 0.14
# In km. Huts stand far closer than this, so a longer last row of a rising column is a sum.
_LONGEST_SPAN = 250
_NAME_IT = 'If they count from the start, name the column "cumulative {}"'


def agree(one: float, other: float, share: float = 0.01) -> bool:
    """Up to the rounding of a sheet."""
    return math.isclose(one, other, rel_tol=share, abs_tol=0.11)


def without_summaries(table: Table, rows: Sequence[Row]) -> tuple[list[Row], Row | None]:
    """The rows of places, and the last row of totals below them if there is one."""
    places: list[Row] = []
    total = None
    last = max((row.line for row in rows if not row.summary), default=0)
    for row in rows:
        if not row.summary:
            places.append(row)
            continue
        is_below = row.line > last
        is_plain = row.summary == "statistic" or is_total([row.to or "total"])
        if not ((is_below and is_plain) or _adds_up(row, places or rows[1:])):
            cause = (
                "this row is named like a total, but its length is not the sum of others: remove "
                "it, or give the place another name"
            )
            raise table.error(row.line, cause)
        table.leave_out(row.line)
        total = row if is_below and row.summary == "total" else total
    return places, total


def _adds_up(row: Row, others: Sequence[Row]) -> bool:
    """Whether its length, if it has one, is that of the last few of the others."""
    sums = running_sums(each.numbers.get("length", 0.0) for each in reversed(others))
    return "length" not in row.numbers or any(agree(row.numbers["length"], s, 1e-3) for s in sums)


def ends_in_total(table: Table, rows: Sequence[Row]) -> bool:
    """Whether the last row adds up the others, although its name does not say so."""
    *spans, last = rows
    summed = [name for name in ("length", "loss") if name in last.numbers]
    if len(spans) < 2 or not summed or (last.to and "from" in last.cells):
        return False
    for name in summed:
        if not agree(last.numbers[name], sum(row.numbers.get(name, 0) for row in spans), 1e-3):
            return False
    if not last.to and all(row.to for row in spans):
        table.leave_out(last.line)
        return True
    doubt = "this row is the sum of the rows above it. If it is their total, name it Total"
    if len(spans) > 2:  # With only two above it, that happens by chance.
        raise table.error(last.line, f"{doubt}. If it is a span, add a row of totals below it")
    say(f"{table.sheet.where(last.line)}: {doubt}. It is read as a span")
    return False


def check_losses(table: Table, lengths: list[float], losses: list[float]) -> None:
    """Say so if the losses of these spans seem to count from the start of the route."""
    if len(losses) > 2 and _rises(losses) and _fits_better(lengths, steps(losses), lengths, losses):
        say(
            f"{table.sheet.name}: the losses look cumulative, but are read as those of single "
            f"spans. {_NAME_IT.format('loss (dB)')}"
        )


def check_lengths(
    table: Table, lengths: list[float], losses: list[float], total: float | None
) -> None:
    """Of a route whose column of lengths is said to be of single spans."""
    if total is not None and agree(total, sum(lengths), 1e-3):
        return
    advice = _NAME_IT.format("length (km)")
    looks_cumulative = _grows_like_a_sum(lengths)
    if _rises(lengths):
        least = min(
            (loss / km for loss, km in zip(losses, lengths, strict=False)), default=math.inf
        )
        if total is not None and agree(total, lengths[-1], 1e-3):
            reason = "the last length equals the total"
        elif least < _LEAST_ATTENUATION and _fits_better(steps(lengths), losses, lengths, losses):
            reason = f"read as single spans, one would lose only {least:.2g} dB/km"
        elif looks_cumulative and lengths[-1] > _LONGEST_SPAN:
            reason = f"they rise steadily to {lengths[-1]:g} km"
        else:
            reason = ""
        if reason:
            cause = f"the kilometres are cumulative: {reason}"
            raise table.error(table.header_line, f"{cause}. {advice}")
    if total is not None:
        say(
            f"{table.sheet.name}: its total is {total:g} km, but its spans add up to "
            f"{sum(lengths):g} km"
        )
    elif looks_cumulative:
        say(
            f"{table.sheet.name}: the kilometres look cumulative, but are read as the lengths of "
            f"single spans, {sum(lengths):g} km in all. {advice}"
        )


def _rises(numbers: Sequence[float]) -> bool:
    return len(numbers) > 1 and all(a < b for a, b in pairwise(numbers))


def _grows_like_a_sum(lengths: Sequence[float]) -> bool:
    """In a sum of similar spans, each step is about as long as the first entry."""
    mean_step = (lengths[-1] - lengths[0]) / max(len(lengths) - 1, 1)
    return len(lengths) > 2 and _rises(lengths) and mean_step >= lengths[0] / 2


def _fits_better(
    lengths: Sequence[float],
    losses: Sequence[float],
    other_lengths: Sequence[float],
    other_losses: Sequence[float],
) -> bool:
    """Whether the first spans are of possible fibre, and more alike in dB/km than the others."""
    first = [loss / km for loss, km in zip(losses, lengths, strict=True)]
    other = [loss / km for loss, km in zip(other_losses, other_lengths, strict=True)]
    is_more_alike = max(first) * min(other) < max(other) * min(first)
    return min(first) >= _LEAST_ATTENUATION and is_more_alike
