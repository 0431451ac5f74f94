"""Kernels for data of many columns: float32 products propose, and double precision decides."""
