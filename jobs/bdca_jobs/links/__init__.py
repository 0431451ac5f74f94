"""Links: data sets whose files stay in a folder or a bucket of the operator's.

`guard` decides what may be linked, `disk` and `bucket` list and read files, and `record` is the
data set that is stored.
"""
