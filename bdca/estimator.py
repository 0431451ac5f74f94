"""Where pickles of earlier releases look for `KMeans`."""

from bdca_solver import KMeans

__all__ = ["KMeans"]
