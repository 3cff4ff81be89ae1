"""Timing that is fair on a busy machine, checks on answers, and Markdown tables."""

import statistics
import time

_BURST_S = 0.03


class WrongAnswerError(Exception):
    """A contender was fast, perhaps, but not right."""


def require_within(what, error, limit):
    """Stop the run unless `error` is at most `limit`; NaN is not."""
    if not error <= limit:
        raise WrongAnswerError(f"{what} is off by {error:.3g}, past {limit:g}.")


def race(contenders, rounds=15):
    """Median milliseconds for a call of each of {name: function}.

    They take turns, a short burst each, so that a change in the machine's load meets them all.
    """
    times = {name: [] for name in contenders}
    for call in contenders.values():
        call()
    for _ in range(rounds):
        for name, call in contenders.items():
            marks = [time.perf_counter()]
            while marks[-1] - marks[0] < _BURST_S:
                call()
                marks.append(time.perf_counter())
            times[name].append(statistics.median(map(float.__sub__, marks[1:], marks)))
    return {name: 1000 * statistics.median(values) for name, values in times.items()}


def figure(value):
    """Three significant digits, with no exponent."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def verdict(target, met):
    """A target, and whether it was met."""
    return f"{target}: {'met' if met else '**missed**'}"


def table(title, header, rows):
    """A Markdown table under a heading."""
    lines = [header, ["---"] * len(header), *rows]
    return f"### {title}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)
