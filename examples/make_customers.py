"""Writes customers.csv and new_customers.csv: made-up customers of a shop, of four types."""

import csv
from pathlib import Path

import numpy as np

# Each type's share, its usual plan, and its typical value in each column of MEASURES.
MEASURES = ("age", "orders", "spend", "days_since_order", "discount_percent")
TYPES = [
    (0.20, "premium", (48, 30, 2600, 12, 6)),
    (0.30, "basic", (27, 18, 520, 20, 38)),
    (0.32, "plus", (58, 6, 640, 45, 8)),
    (0.18, "basic", (36, 3, 130, 240, 14)),
]
PLANS = ("basic", "plus", "premium")
REGIONS = ("north", "east", "south", "west")

random = np.random.default_rng(0)


def customer(number):
    _, plan, typical = TYPES[random.choice(len(TYPES), p=[share for share, _, _ in TYPES])]
    age, orders, spend, days, discount = typical * random.lognormal(0, [0.12, 0.2, 0.2, 0.2, 0.2])
    return [
        number,
        f"{random.integers(1000, 99999):05d}",
        random.choice(REGIONS),
        plan if random.random() < 0.8 else random.choice(PLANS),
        random.choice(["true", "false"]),
        *(round(age), round(orders), f"{spend:.2f}", round(days), round(discount)),
    ]


for name, first_id, count in (("customers", 10_000, 400), ("new_customers", 20_000, 20)):
    ids = first_id + np.sort(random.choice(9000, count, replace=False))
    with Path(__file__).with_name(f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["customer_id", "zip", "region", "plan", "newsletter", *MEASURES])
        writer.writerows(map(customer, ids))
