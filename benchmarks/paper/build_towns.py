"""Build the paper's data set from the public list of Spanish municipalities."""

import argparse
import csv
import sys
from pathlib import Path

OUTSIDE_THE_PENINSULA = {7, 35, 38, 51, 52}
"""The provinces' codes: the Balearics, Las Palmas, Santa Cruz de Tenerife, Ceuta and Melilla."""

FEWEST_INHABITANTS = 500


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.paper.build_towns", description=__doc__)
    parser.add_argument("municipalities", type=Path)
    parser.add_argument("--populations", type=Path, help="another edition, to choose the towns by")
    arguments = parser.parse_args()

    chosen = {
        row["COD_INE"]
        for row in _rows(arguments.populations or arguments.municipalities)
        if int(row["COD_PROV"]) not in OUTSIDE_THE_PENINSULA
        and int(row["POBLACION_MUNI"]) >= FEWEST_INHABITANTS
    }
    towns = [row for row in _rows(arguments.municipalities) if row["COD_INE"] in chosen]
    print("longitude,latitude")
    for row in towns:
        print(
            ",".join(row[name].replace(",", ".") for name in ("LONGITUD_ETRS89", "LATITUD_ETRS89"))
        )
    print(f"{len(towns):,} towns", file=sys.stderr)


def _rows(file: Path) -> list[dict[str, str]]:
    # Latin-1 decodes any bytes, and the columns that matter are ASCII in every edition.
    with file.open(encoding="latin-1", newline="") as lines:
        return list(csv.DictReader(lines, delimiter=";"))


if __name__ == "__main__":
    main()
