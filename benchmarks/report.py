"""Prints tables and verdicts as they come, and keeps them for the docs."""

import io
import platform
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from PIL import Image

from bdca_solver.cpus import available_cpus


class Report:
    def __init__(self, plots: Path) -> None:
        plots.mkdir(parents=True, exist_ok=True)
        self.all_claims_hold = True
        self._plots = plots
        self._blocks: dict[str, str] = {}
        self._claims: list[tuple[str, str, str]] = []

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        lines = [header, ["---"] * len(header), *rows]
        self.text(name, "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines))

    def claim(self, claim: str, measured: str, holds: bool, *, required: bool = True) -> None:
        """A claim that is not required, such as one about time, cannot fail the run."""
        verdict = "holds" if holds else "does not hold"
        self.all_claims_hold &= holds or not required
        self._claims.append((claim, measured, verdict))
        print(f"{verdict.upper()}: {claim} ({measured})", flush=True)

    def claims(self, name: str, heading: str) -> None:
        """A table of the claims since the last such table."""
        self.table(name, [heading, "Measured", "Verdict"], self._claims)
        self._claims = []

    def plot(self, name: str, png: bytes) -> None:
        """Save it with a palette, which takes a third of the bytes."""
        image = Image.open(io.BytesIO(png)).convert("RGB")
        small = image.quantize(128, Image.Quantize.FASTOCTREE)
        small.save(self._plots / f"{name}.png", optimize=True)

    def close(self, seconds: float) -> None:
        machine = f"{available_cpus()} cores of {_processor()}, Python {platform.python_version()}"
        self.text("machine", f"The whole run took {seconds:.0f} s on {machine}.")
        print(f"The plots are in {self._plots}")

    def write_into(self, page: Path) -> None:
        """Put each block between its `<!-- name -->` and the next `<!-- end -->`."""
        text = page.read_text(encoding="utf-8")
        for name, block in self._blocks.items():
            before, start, rest = text.partition(f"<!-- {name} -->")
            if start:
                text = f"{before}{start}\n\n{block}\n\n{rest[rest.index('<!-- end -->') :]}"
        page.write_text(text, encoding="utf-8")

    def text(self, name: str, text: str) -> None:
        self._blocks[name] = text
        print(f"\n{text}\n", flush=True)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    text = info.read_text() if info.exists() else ""
    model = re.search(r"model name\s*: (.+)", text)
    vectors = " with AVX-512" if " avx512f" in text else " with AVX2" if " avx2" in text else ""
    return (model[1] if model else platform.machine()) + vectors
