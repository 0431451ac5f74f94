"""The paper's clustering experiments: its Figures 2 and 3, and its remark on the bases."""

from statistics import fmean

from bdca_client import Client, ComparisonResult, Dataset
from benchmarks.report import Report

NAMES = {"dca": "DCA", "bdca_plus": "BDCA+", "bdca": "BDCA", "auto": "`auto`"}
KS = [20, 40, 60, 80]
NEARLY_ALL = 0.9
PAPERS_RUNS = {"dca": [0.4778, 3, 0], "bdca_plus": [0.4076, "not given", 10]}


def run(client: Client, dataset: Dataset, starts: int, report: Report) -> None:
    _from_one_start(client, dataset, report)
    result = client.compare(dataset, k=KS, starts=starts, algorithms=list(NAMES))
    for warning in result.warnings:
        print(f"warning: {warning.detail}")
    _tabulate(result, report)
    _check_claims(result, report)
    report.plot("comparison", result.job.plot("comparison"))
    _compare_bases(client, dataset, starts, report)


def _from_one_start(client: Client, dataset: Dataset, report: Report) -> None:
    rows = []
    for algorithm, papers in PAPERS_RUNS.items():
        result = client.cluster(dataset, 20, algorithm=algorithm, trace="full")
        ours = [f"{result.objective:.4f}", result.sizes.count(0), result.poll_moves]
        rows += [[NAMES[algorithm], *ours], [f"*{NAMES[algorithm]} in the paper*", *papers]]
        report.plot(f"towns-{algorithm}", result.job.plot("path"))
    report.table("paths", ["", "φ", "Empty clusters", "Poll moves"], rows)


def _tabulate(result: ComparisonResult, report: Report) -> None:
    rows = [
        [
            row.k,
            NAMES[row.algorithm],
            *(f"{value:.4f}" for value in (row.best, row.mean, row.worst)),
            f"{row.empty_clusters:.1f}",
            f"{1000 * row.seconds:.0f} ms",
            f"{row.time_ratio:.2f}",
        ]
        for row in result.summary
    ]
    header = [
        "k",
        "",
        "Best φ",
        "Mean φ",
        "Worst φ",
        "Empty clusters",
        "Time",
        "Time ratio",
    ]
    report.table("comparison", header, rows)


def _check_claims(result: ComparisonResult, report: Report) -> None:
    dca, plus = (
        [run for run in result.runs if run.algorithm == name] for name in ("dca", "bdca_plus")
    )
    pairs = list(zip(dca, plus, strict=True))

    def tally(is_better) -> tuple[str, float]:
        counts = [sum(is_better(*pair) for pair in pairs if pair[0].k == k) for k in KS]
        return f"{', '.join(map(str, counts))} of {len(pairs) // len(KS)}", sum(counts) / len(pairs)

    lower, share = tally(lambda dca, plus: plus.objective < dca.objective * (1 - 1e-9))
    report.claim("BDCA+ beats DCA from nearly every start", lower, share >= NEARLY_ALL)

    worst = max(run.objective for run in plus if run.k == 80)
    best = min(run.objective for run in dca if run.k == 80)
    report.claim(
        "At k = 80, the worst run of BDCA+ beats the best run of DCA",
        f"{worst:.4f} against {best:.4f}",
        worst < best,
    )
    faster, share = tally(lambda dca, plus: plus.seconds < dca.seconds)
    report.claim("BDCA+ is faster than DCA from most starts", faster, share > 0.5, required=False)


def _compare_bases(client: Client, dataset: Dataset, starts: int, report: Report) -> None:
    rows, means = [], {}
    for basis in ("d1", "d2", "d3"):
        result = client.compare(
            dataset, k=KS, starts=starts, algorithms=["bdca_plus"], params={"basis": basis}
        )
        means[basis.upper()] = [row.mean for row in result.summary]
        rows.append(
            [
                basis.upper(),
                *(f"{row.mean:.4f}" for row in result.summary),
                f"{fmean(run.empty_clusters for run in result.runs):.2f}",
                f"{fmean(run.poll_moves for run in result.runs):.1f}",
                f"{1000 * fmean(run.seconds for run in result.runs):.0f} ms",
            ]
        )
    header = ["Basis", *(f"Mean φ, k = {k}" for k in KS), "Empty clusters", "Poll moves", "Time"]
    report.table("bases", header, rows)
    orders = [sorted(means, key=lambda basis: means[basis][at]) for at in range(len(KS))]
    report.claim(
        "D1 is the best basis, and D3 the worst",
        "; ".join(dict.fromkeys(" < ".join(order) for order in orders)) + " in mean φ",
        all(order == ["D1", "D2", "D3"] for order in orders),
        required=False,
    )
