"""Quality against time on real data whose best sums of squares are known."""

import io

import numpy as np
from matplotlib.figure import Figure

from benchmarks.clustering.contest import (
    CONTENDERS,
    EFFORTS,
    Score,
    compete,
    geometric_mean,
    released,
)
from benchmarks.clustering.data import Row, reference_rows
from benchmarks.report import Report

PEERS = ["faiss", "KMeans", "KMeans ×10", "bkmeans"]
PROOF_ACCURACY = 1e-5


class Standing:
    """One contender's mean gap in percent, and its seconds, by row."""

    def __init__(self, rows: list[Row], scores: list[Score]) -> None:
        self.gaps = np.array(
            [100 * (s.sse / row.reference - 1) for row, s in zip(rows, scores, strict=True)]
        )
        self.seconds = np.array([score.seconds for score in scores])

    def time_over(self, other: "Standing") -> float:
        return geometric_mean(self.seconds / other.seconds)


def run(report: Report, thread_counts: list[int], seeds: int) -> None:
    if not (rows := reference_rows("suite", "suite")):
        print("Without BDCA_DATA there is no suite to run: see docs/benchmarks.md")
        return
    names = PEERS + EFFORTS
    entries = [(name, threads) for threads in thread_counts for name in names]
    earlier = [name for name in map(released, EFFORTS) if name in CONTENDERS]
    scores = [compete(row, entries + [(name, 1) for name in earlier], seeds) for row in rows]
    standings = {
        threads: {name: Standing(rows, [s[name, threads] for s in scores]) for name in names}
        for threads in thread_counts
    }
    one = standings[1]
    report.table(
        "suite",
        [
            "",
            "Mean gap",
            *(f"Time over one KMeans run, {t} thread{'s' * (t > 1)}" for t in standings),
        ],
        [
            [name, f"{one[name].gaps.mean():z.2f}%"]
            + [f"{each[name].time_over(each['KMeans']):.2f}" for each in standings.values()]
            for name in names
        ],
    )
    report.table(
        "rows",
        ["Data, k", *names],
        [
            [row.title]
            + [f"{one[n].gaps[i]:z.2f}%, {1000 * one[n].seconds[i]:,.1f} ms" for n in names]
            for i, row in enumerate(rows)
        ],
    )
    report.plot("gap-against-time", _plot(one))
    for threads, standing in standings.items():
        _judge(report, rows, standing, f"{threads} thread{'s' * (threads > 1)}")
    if earlier:
        _judge_gains(report, one | {n: Standing(rows, [s[n, 1] for s in scores]) for n in earlier})
    _judge_optima(report, seeds)


def _judge(report: Report, rows: list[Row], standings: dict[str, Standing], where: str) -> None:
    for effort, peer, most in [
        ("fast", "KMeans", 1),
        ("balanced", "KMeans ×10", 0.5),
        ("thorough", "KMeans ×10", 10),
    ]:
        ours, theirs = standings[effort], standings[peer]
        ratio, ratios = ours.time_over(theirs), ours.seconds / theirs.seconds
        worst = f"at worst {ratios.max():.2f} on {rows[ratios.argmax()].title}"
        claim = f"`{effort}` takes ≤ {most} × {peer}, {where}"
        report.claim(claim, f"{ratio:.2f}; {worst}", ratio <= most, required=False)
        if effort != "thorough":
            wins = int((ours.gaps < theirs.gaps).sum())
            claim = f"`{effort}` beats {peer} on every row, {where}"
            report.claim(claim, f"{wins} of {len(rows)}", wins == len(rows))
    for effort, most in [("balanced", 0.6 * standings["bkmeans"].gaps.mean()), ("thorough", 0.05)]:
        gaps = standings[effort].gaps
        measured = f"{gaps.mean():z.2f}%; {gaps.clip(0).mean():.3f}% if no gap counts below 0"
        why = " (0.6 × bkmeans)" if effort == "balanced" else ""
        claim = f"`{effort}` has a mean gap ≤ {most:.2f}%{why}, {where}"
        report.claim(claim, measured, gaps.mean() <= most)


def _judge_gains(report: Report, standings: dict[str, Standing]) -> None:
    for effort, gap_share, time_share in (
        ("fast", 0.6, 1),
        ("balanced", 1, 0.5),
        ("thorough", 1, 0.5),
    ):
        ours, before = standings[effort], standings[released(effort)]
        gap, old_gap, share = ours.gaps.mean(), before.gaps.mean(), ours.time_over(before)
        claim = f"`{effort}` has ≤ {gap_share} × the release's gap, in ≤ {time_share} × its time"
        holds = gap <= min(old_gap, gap_share * old_gap) and share <= time_share
        report.claim(claim, f"{gap:.3f}% and {old_gap:.3f}%; {share:.2f}", holds, required=False)


def _judge_optima(report: Report, seeds: int) -> None:
    hits = []
    for row in reference_rows("source", "certified"):
        (score,) = compete(row, [("thorough", 1)], seeds).values()
        hits.append(int((abs(score.sses / row.reference - 1) <= PROOF_ACCURACY).sum()))
    measured = f"{sum(hits)} of {seeds * len(hits)} runs; at least {min(hits)} of {seeds} on each"
    claim = "`thorough` reaches each certified optimum with most seeds"
    report.claim(claim, measured, 2 * min(hits) > seeds)


def _plot(standings: dict[str, Standing]) -> bytes:
    figure = Figure(figsize=(7.5, 4.4), dpi=120, layout="constrained")
    axes = figure.subplots()
    colours = ["#8c8c8c", "#d98e04", "#b3541e", "#8e5ea2", "#4db6ac", "#1976d2", "#0d2b6b"]
    for (name, standing), colour in zip(standings.items(), colours, strict=True):
        style = {"color": colour, "marker": "o" if name in EFFORTS else "s"}
        axes.scatter(
            standing.seconds / standings["KMeans"].seconds, standing.gaps, 9, alpha=0.4, **style
        )
        middle = standing.time_over(standings["KMeans"]), standing.gaps.mean()
        label = f"bdca {name}" if name in EFFORTS else name
        axes.scatter(*middle, 110, edgecolors="white", zorder=3, label=label, **style)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1)
    axes.set_ylim(-4, 5000)
    axes.xaxis.set_major_formatter("{x:g}×")
    axes.yaxis.set_major_formatter("{x:g}%")
    axes.set_xlabel("Time over one KMeans run, on one thread")
    axes.set_ylabel("Sum of squares over the best known")
    axes.set_title("Small marks are data sets, large ones their means", fontsize=10)
    axes.grid(alpha=0.25)
    axes.legend(frameon=False, ncols=2)
    png = io.BytesIO()
    figure.savefig(png, format="png")
    return png.getvalue()
