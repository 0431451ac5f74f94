"""Writes customers.csv and new_customers.csv: made-up customers of a shop, of four types.

Counts and amounts are skewed, as in real tables, and a few accounts are giants.
"""

import csv
from datetime import date, timedelta
from pathlib import Path

import numpy as np

HEADER = "customer_id,zip,region,plan,last_order,age,orders,spend,refunds,discount_percent"
# Each type's share, its usual plan, the days since its last order, and its last five columns.
TYPES = [
    (0.15, "premium", (6, 48, 40, 9000, -400, 6)),
    (0.30, "plus", (25, 27, 12, 900, -90, 35)),
    (0.30, "basic", (12, 58, 1.5, 60, -2, 8)),
    (0.25, "basic", (300, 36, 2, 150, -15, 14)),
]
PLANS = ("basic", "plus", "premium")
REGIONS = ("north", "east", "south", "west")
GIANT = "premium", (3, 48, 900, 3e6, -9e4, 6)

random = np.random.default_rng(0)


def customer(number, today, is_giant):
    _, *usual = TYPES[random.choice(len(TYPES), p=[share for share, _, _ in TYPES])]
    plan, typical = GIANT if is_giant else usual
    noise = random.lognormal(0, [0.3, 0.12, 0.3, 0.3, 0.3, 0.2])
    days, age, orders, spend, refunds, discount = typical * noise
    return [
        number,
        f"{random.integers(1000, 99999):05d}",
        random.choice(REGIONS),
        plan if random.random() < 0.8 else random.choice(PLANS),
        today - timedelta(round(days)),
        *(round(age), round(orders), f"{spend:.2f}", round(refunds), round(discount)),
    ]


for name, first_id, count, today, giants in (
    ("customers", 10_000, 400, date(2025, 6, 30), (57, 203, 311)),
    ("new_customers", 20_000, 20, date(2025, 7, 31), (1,)),
):
    ids = first_id + np.sort(random.choice(9000, count, replace=False))
    with Path(__file__).with_name(f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(HEADER.split(","))
        writer.writerows(customer(number, today, at in giants) for at, number in enumerate(ids))
