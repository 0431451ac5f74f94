"""The text formats of word2vec, fastText and GloVe: on each line, a word and its numbers.

They are space-separated text in which nothing is quoted and any sign can be a word. word2vec and
fastText begin with the number of words and the length of a vector.
"""

import re

from bdca_tabular.limits import TableLimits
from bdca_tabular.options import FileOptions
from bdca_tabular.readers.cells.assembly import RawTable, Source, assemble
from bdca_tabular.readers.cells.spelling import is_number
from bdca_tabular.readers.text.delimited import sample_of
from bdca_tabular.readers.text.dialect import WHITESPACE, Dialect
from bdca_tabular.readers.text.encoding import Text
from bdca_tabular.readers.text.splitting import Splitter

_COUNTS = re.compile(r"(\d{1,12}) (\d{1,6}) ?")
_ENTRY = re.compile(r"[^ \t]++(?: [-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d++)?){2,}+ ?")
_QUOTED = re.compile(r'"[^"]+"')
_SHORTEST_EMBEDDING = 16
"""Narrower files are left to the reader of delimited text, unless that would misread a word."""


def read_word_vectors(text: Text, options: FileOptions, limits: TableLimits) -> RawTable | None:
    """None if the text is not in one of these formats, or the options describe another."""
    if options.header or options.skip_rows or options.skip_footer:
        return None
    lines = sample_of(text.chunks()).rstrip().split("\n")
    counts = _COUNTS.fullmatch(lines[0]) if options.skip_rows is None else None
    entries = lines[1:] if counts else lines
    if not entries or not all(map(_ENTRY.fullmatch, entries)):
        return None
    rows = [entry.split(" ") for entry in (entry.rstrip(" ") for entry in entries)]
    width = len(rows[0])
    if not (int(counts[2]) + 1 == width if counts else _is_glove(rows)):
        return None

    first_line = 2 if counts else 1
    splitter = Splitter(Dialect(WHITESPACE, quote=None), width, width, limits)
    source = Source(
        lambda: splitter.strict_blocks(text.chunks(first_line), first_line, options.missing_values),
        width,
        header=None,
        declared={0: "text"},
    )
    return assemble(source, options, limits).with_notices(text.notices)


def _is_glove(rows: list[list[str]]) -> bool:
    words = [row[0] for row in rows]
    if 2 * sum(map(is_number, words)) >= len(words) or all(map(_QUOTED.fullmatch, words)):
        return False
    # Sorted numbers may be a header of wavelengths or years.
    first = list(map(float, rows[0][1:]))
    has_fractions = not all(map(float.is_integer, first))
    if len(first) >= _SHORTEST_EMBEDDING:
        return has_fractions and first not in (sorted(first), sorted(first, reverse=True))
    unquoted = (word for word in words if not _QUOTED.fullmatch(word))
    return any('"' in word or word in (",", ";", "|") for word in unquoted)
