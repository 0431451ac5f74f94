"""Clustering under limits on the clusters' sizes and weights.

Each cluster has a price for a row and a price for a unit of weight. A row of weight w pays

    w · (‖row − centre‖² + weight price) + row price

and belongs to the cluster in which it pays least. The prices are the dual variables of a
transportation problem: positive for a full cluster, negative for one at its least size, else 0.

    run.py         the run: first without the limits, then with them
    start.py       the centres with which the second search begins
    assigner.py    the `Assigner`: the best labels so far, and the answer
    partition.py   the `Partition`: a descent, which alternates assignments and means
    steps.py       the steps of that descent, over the rows near a boundary
    assignment.py  the prices, and the best labels for fixed centres
    rounding.py    whole rows under a limit on weights, where the plan splits some
    packing.py     labels that merely keep the limits, to start from and to fall back on

The other modules hold their kernels. `Capacity` and its arithmetic are in feasibility.py.
"""
