"""The policy on guesses.

A guess is any choice that the input leaves open and that changes which rows or columns are
clustered, or what their values are. Each guess follows these rules:

1. An option overrides it. Where that option is set, nothing is guessed and nothing is said.
2. It is beyond doubt, or it comes with a warning that names the option. `guessed` writes all such
   warnings.
3. Following the advice gives the other reading, never a third one.
4. Typed sources (Parquet, JSON records, data frames, NPY) have no titles, units or totals, so
   none of their rows is left out by a guess.
"""

from bdca_tabular.options import DataOptions, FileOptions
from bdca_tabular.schemas import Notice

_OPTIONS = {*FileOptions.model_fields, *DataOptions.model_fields}


def guessed(code: str, choice: str, override: str, purpose: str = "If that is wrong") -> Notice:
    """The warning for a guess: "<choice>. <purpose>, set `<override>`."

    `override` is an option, with the value that gives the other reading if there is one such
    value: `header=false`, or `decimal`.
    """
    assert override.partition("=")[0] in _OPTIONS, f"no option overrides the guess: {override}"
    return Notice(code=code, detail=f"{choice}. {purpose}, set `{override}`.")
