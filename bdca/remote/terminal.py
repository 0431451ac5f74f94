"""Messages and the progress bar, on standard error."""

import os
import sys
import time
from typing import Self

from bdca.remote.layout import figure, wrapped

_BAR_CELLS = 24
_CLEAR_LINE = "\r\x1b[K"


def say(message: str) -> None:
    clear, width = (_CLEAR_LINE, _columns()) if _is_live() else ("", sys.maxsize)
    print(clear + wrapped(f"bdca: {message}", width, indent="  "), file=sys.stderr)


class ProgressBar:
    """One line that is redrawn in place and then removed. Off a terminal it shows nothing."""

    def __enter__(self) -> Self:
        self._started = time.monotonic()
        return self

    def __exit__(self, *_: object) -> None:
        self._draw("")

    def show(self, stage: str, fraction: float = 0.0, objective: float | None = None) -> None:
        full, empty = "█░" if sys.stderr.encoding.lower().startswith("utf") else "#-"
        seconds = time.monotonic() - self._started
        if fraction:
            bar, share = full * int(fraction * _BAR_CELLS), f" {fraction:4.0%}"
        else:
            # The published algorithms cannot tell how far they are, so a block travels instead.
            bar, share = empty * (int(10 * seconds) % (_BAR_CELLS - 2)) + 3 * full, ""
        value = "" if objective is None else f"  objective {figure(objective)}"
        self._draw(f"{stage} {bar.ljust(_BAR_CELLS, empty)}{share}  {seconds:.1f} s{value}")

    def show_upload(self, sent: int, total: int) -> None:
        """The line is cleared at the end, since what follows may be printed on standard output."""
        if sent < total:
            self.show(f"sending {total / 1e6:,.0f} MB", sent / total)
        else:
            self._draw("")

    def _draw(self, line: str) -> None:
        if _is_live():
            # A line that wraps could not be redrawn.
            print(_CLEAR_LINE + line[: _columns() - 1], end="", file=sys.stderr, flush=True)


def _is_live() -> bool:
    return sys.stderr.isatty() and os.environ.get("TERM") != "dumb"


def _columns() -> int:
    """A terminal of unknown size reports 0."""
    return os.get_terminal_size(sys.stderr.fileno()).columns or 80
