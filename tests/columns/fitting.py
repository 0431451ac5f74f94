"""Fits a model without the service, with scikit-learn in the solver's place."""

import numpy as np
from sklearn.cluster import KMeans

from bdca_tabular.model import restore
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.table import Table
from tests.tables.reading import read


def fit(table, k=2, **options):
    """The model and the assignment. Clusters are numbered in the order of their first rows."""
    data = prepare(table if isinstance(table, Table) else read(table), DataOptions(**options))
    points = np.asarray(data.points, float)
    found = KMeans(k, n_init=3, random_state=0).fit(points, sample_weight=data.weights)
    centres, labels = found.cluster_centers_, found.labels_
    distances = np.linalg.norm(points - centres[labels], axis=1)
    order = np.unique(labels, return_index=True)[1].argsort()
    return restore(data, centres, labels, distances, order)
