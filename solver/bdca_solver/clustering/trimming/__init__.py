"""Trimmed k-means: the rows that lie farthest from their centres move none, and add no squares.

The trimmed sum of squares is the least one over all choices of rows to keep. As a minimum of convex
functions of the centres it is DC, and a DC step chooses the rows before it moves to their means.

    rule.py       which rows are outliers, and a start that they do not attract
    run.py        the run and its search, which know that no row costs more than the cut-off
    assigner.py   the `Assigner`, and the answer
    tiles.py      the `Partition` of narrow rows, which changes weights in place
    rebuilt.py    that of all other rows, whose passes cost so much more that it can start afresh
"""
