"""Tables: reading them, choosing and transforming their columns, and the fitted model.

A file passes through these forms:

1. `readers` make a `Table`. It keeps every column, each with a kind such as `number` or `key`.
2. `points.prepare` chooses columns. Each is an `Input`, which says how it becomes numbers: the
   input `plan` gives the encoded columns `plan=free` and `plan=gold`.
3. `Encoded` is the matrix of those columns, still in the user's units. A gap in it is a missing
   value.
4. A `Transform` maps its rows to points, which are all that the solver sees.
5. A `Model` keeps the inputs, the transform and the centres, to do the same to new tables.
"""
