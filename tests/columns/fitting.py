"""Fits a model without the service, with scikit-learn in the solver's place."""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.cluster import KMeans

from bdca_tabular.model import restore
from bdca_tabular.options import DataOptions
from bdca_tabular.points.prepare import prepare
from bdca_tabular.schema.column import Column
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


def fitted_transform(name, rows, weights=None, names=None):
    table = replace(Table.of_numbers(rows), weights=weights)
    table = replace(table, columns=list(map(Column, names))) if names else table
    return prepare(table, DataOptions(transform=name)).transform


def shop(rows, seed=0, today="2025-06-30"):
    """Customers in four segments, with five giant accounts; and each one's segment."""
    random = np.random.default_rng(seed)
    truth = random.choice(4, rows, p=[0.1, 0.3, 0.35, 0.25])
    typical = np.array([[6, 40, 9000], [25, 10, 900], [12, 1.5, 60], [300, 2, 150]])
    days, orders, spend = (typical[truth] * random.lognormal(0, 0.4, (rows, 3))).T
    spend[np.flatnonzero(truth == 0)[:5]] = 3e6
    days[0] = 0
    frame = pd.DataFrame(
        {
            "last_order": pd.Timestamp(today) - pd.to_timedelta(days.round(), "D"),
            "orders": orders.round(),
            "spend": spend.round(2),
            "refunds": -(spend * 0.1 * random.lognormal(0, 0.3, rows)).round(),
            "vip": random.random(rows) < 0.02,
            "region": random.choice(["north", "south", "west"], rows),
        }
    )
    return frame, truth
