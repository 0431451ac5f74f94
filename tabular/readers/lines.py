"""A cursor over a text file, which knows the number of the line that it is at."""

import csv
import re
from collections import deque
from collections.abc import Iterator

from tabular.errors import Invalid
from tabular.readers.delimiters import split_lines
from tabular.readers.layout import SAMPLE_ROWS

_SAMPLE_BYTES = 1 << 17
_FEWEST_SAMPLE_LINES = 4
_MOST_COMMENTS = 1000
"""Instruments and agencies put more of them above a table than a sample has rows."""
_LONGEST_RECORD = 1 << 23
_TIDY_QUOTES = re.compile(r'(?:[^"]++|"(?:[^"]++|"")*+"(?!\w))*+')

# The module's own limit is less than one polygon of a map export.
csv.field_size_limit(1 << 25)


class Lines:
    """A file's lines, which can be taken one by one or a chunk at a time."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.taken = 0
        self._chunks = chunks
        self._ahead: deque[bytes] = deque()

    def peek(self) -> list[str]:
        """The first lines, which stay in place."""
        sample: list[bytes] = []
        size = comments = 0
        while len(sample) - min(comments, _MOST_COMMENTS) < SAMPLE_ROWS:
            if size > _SAMPLE_BYTES * (16 if len(sample) < _FEWEST_SAMPLE_LINES else 1):
                break
            if not self._ahead and not self._split_next():
                break
            line = self._ahead.popleft()
            sample.append(line)
            size += len(line)
            comments += line.startswith((b"# ", b"#\n"))
        self._ahead.extendleft(reversed(sample))
        return [line.decode() for line in sample]

    def skip_blank(self) -> None:
        while chunk := self.next_chunk():
            blank = chunk.count(b"\n", 0, len(chunk) - len(chunk.lstrip()))
            self.take(blank, put_back=chunk.split(b"\n", blank)[-1] if chunk.strip() else b"")
            if self._ahead:
                return

    def skip_to(self, line: int) -> None:
        while self.taken < line - 1:
            self._ahead.popleft()
            self.taken += 1

    def next_chunk(self) -> bytes:
        """Empty at the end of the file. Follow it with `take` or `records`."""
        chunk = b"".join(self._ahead) or next(self._chunks, b"")
        self._ahead.clear()
        return chunk

    def take(self, count: int, put_back: bytes) -> None:
        """Move past the first lines of the last chunk."""
        self.taken += count
        self._ahead.extend(put_back.splitlines(keepends=True))

    def records(self, chunk: bytes, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        """The chunk's records with their lines. The last may run on into further chunks."""
        self._ahead.extend(chunk.splitlines(keepends=True))
        record: list[str] = []

        def feed() -> Iterator[str]:
            size = 0
            while size <= _LONGEST_RECORD and (self._ahead or self._split_next()):
                record.append(self._ahead.popleft().decode())
                yield record[-1]
                size = size + len(record[-1]) if record else 0
            raise csv.Error

        reader = split_lines(feed(), delimiter)
        end = self.taken + len(self._ahead)
        while self.taken < end:
            try:
                cells = next(reader)
                # Two stray quotes would swallow the rows between them.
                if len(record) > 1 and not _TIDY_QUOTES.fullmatch("".join(record)):
                    raise csv.Error
            except csv.Error:
                raise Invalid(
                    "unclosed_quote", f"A quote that opens in row {self.taken + 1} is not closed."
                ) from None
            # pandas writes a missing value in a single column as a pair of quotes.
            yield self.taken + 1, ["NaN"] if record[0].strip() == '""' else cells
            self.taken += len(record)
            record.clear()

    def _split_next(self) -> bool:
        self._ahead.extend(next(self._chunks, b"").splitlines(keepends=True))
        return bool(self._ahead)
