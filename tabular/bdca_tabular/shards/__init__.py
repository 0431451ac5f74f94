"""Linked data: a table that stays in its files, and is read one shard at a time.

`linked` finds the shards and their one schema. `selection` and `preparing` do for them what
`points.prepare` does for a table in memory, and `labelling` gives their labels and their profile.
"""
