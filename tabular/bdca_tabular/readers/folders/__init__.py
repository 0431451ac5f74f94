"""Many Parquet or NPY files as one table: a folder that is linked, or one sent as a tar archive.

`files` says which of them count, `layout` what they have in common, and `stretches` reads rows.
"""
