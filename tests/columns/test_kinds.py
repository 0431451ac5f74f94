"""Which columns are keys, which only look like them, and which are clustered by default."""

import numpy as np
import pytest

from bdca_tabular.columns.choice import require_usable_column
from bdca_tabular.messages import Invalid
from tests.tables.reading import points, prepared, read, refusal, warnings

SCATTERED = [12001, 12950, 14100, 15800, 16900, 17990]
REPEATED = [28001, 28001, 41003, 8001, 41003, 8001]


def table_with(name, values, *, first=True):
    rows = [(name, "spend"), *((value, f"{at % 3}.5") for at, value in enumerate(values))]
    return "\n".join(",".join(map(str, row if first else row[::-1])) for row in rows)


@pytest.mark.parametrize(
    "name",
    [
        "CustomerID",
        "customer_id",
        "ID#",
        "ID_REL",
        "id",
        "zip",
        "ZIP_CODE",
        "Postcode",
        "userid",
        "PassengerId",
        "store_nbr",
        "InvoiceNo",
        "Sample.Number",
        "area_code",
        "SKU",
        "id_of_customer",
        "ID_AREA",
        "client_ref",
        "顧客ID",
        "teamid",
        "census_tract",
        "customer_ids",
        "id_clientes",
    ],
)
@pytest.mark.parametrize("values", [SCATTERED, REPEATED])
def test_a_key_is_known_by_its_name_and_used_only_if_named(name, values):
    text = table_with(name, values, first=False)
    assert prepared(text).columns == ["spend"]
    assert "`columns`" in warnings(text)["column_left_out"]
    assert points(text, columns=[name]) == [[value] for value in values]


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("n", [1, 2, 4, 5, 6]),
        ("who", [2, 3, 4, 5, 6, 7]),
        ("who", [70001, 70002, 70003, 70005, 70006]),
        ("who", np.random.default_rng(0).permutation(100)[:90] + 1),
        ("account", SCATTERED),
        ("No.", [4, 90, 17]),
        ("id", [3, "", 17, 90]),
    ],
)
def test_a_key_is_known_by_its_values(name, values):
    assert read(table_with(name, values)).columns[0].kind == "key"


@pytest.mark.parametrize(
    ("name", "values"),
    [
        *((name, SCATTERED) for name in ["paid", "PAID", "humid", "grid", "valid", "bid", "idade"]),
        *((name, SCATTERED) for name in ["visits_per_id", "lines of code", "zip_population"]),
        *((name, SCATTERED) for name in ["number_of_rooms", "price_index", "n_ids", "income"]),
        *((name, REPEATED) for name in ["NO", "key", "visit_number"]),
        *((name, SCATTERED) for name in ["NO", "NO2", "Sample1", "atomic_number", "ID (mm)"]),
        *((name, SCATTERED) for name in ["postal_workers", "zip_households", "num_ids"]),
        *((name, [1, 2, 4, 5, 6]) for name in ["x", "X", "a", "f1", "hours", "rooms", "dose"]),
        ("latitude", [1, 2, 3]),
        ("ID", [2.5, 3.25, 4.0]),
        ("t", range(1990, 2020)),
        ("a", range(18, 66)),
        ("nm", range(400, 700)),
        ("price", range(1000, 1040)),
        ("x", [1, 2, 3, 10, 11, 12]),
        ("x", [1, 1, 2, 3, 4, 5]),
        ("x", [3, 1, 5, 2, 4]),
    ],
)
def test_a_measurement_is_no_key(name, values):
    assert prepared(table_with(name, values)).columns == [name, "spend"]


@pytest.mark.parametrize(
    "text",
    [
        "Yes,No\n120,300\n150,330\n800,90",
        "income,loan\n500,120\n620,150\n300,40",
        "ticket,fee,share\n$10,$1,1%\n$25,$2,2%\n$30,$3,3%",
    ],
)
def test_a_few_distinct_amounts_are_no_keys(text):
    assert prepared(text).columns == text.split("\n")[0].split(",")


def test_a_column_that_only_looks_like_a_key_is_used_where_weights_take_the_other():
    text = "who,w\n1,9\n2,9\n4,9\n5,9\n6,9"
    assert prepared(text, weights="w").columns == ["who"]
    assert "'who'" in warnings(text, weights="w")["columns_assumed"]


def test_keys_are_never_clustered_for_want_of_anything_else():
    detail = refusal("id,plan\n1,gold\n2,free\n3,gold", "no_numeric_columns")
    assert "'plan'" in detail
    assert "'id'" not in detail
    assert points("zip\n28001\n41003") == [[28001], [41003]]
    assert points("x,plan\n1,gold\n2,free\n3,gold") == [[1], [2], [3]]


def test_without_a_header_only_a_long_count_is_taken_for_row_numbers():
    rows = [f"{n},{n % 3}.5" for n in range(1, 21)]
    assert prepared("\n".join(rows)).columns == ["x1"]
    assert prepared("\n".join(rows[:-1])).columns == ["x0", "x1"]


def test_a_data_set_needs_numbers_or_categories():
    require_usable_column(read("plan,town\ngold,Soria\ngold,Lugo", header=True))
    with pytest.raises(Invalid, match="delimiter"):
        require_usable_column(read("x:y\n7:2"))


@pytest.mark.parametrize(
    ("spreads", "faint"),
    [
        ([2e4, 3e4, 10, 20, 30], "'c', 'd', 'e'"),
        ([50, 40, 30, 20, 1], "'e'"),
        ([8, 1], "'b'"),
        ([5, 1, 2, 0], None),
        ([1, 0], None),
    ],
)
def test_columns_that_hardly_count_are_named(spreads, faint):
    rows = np.array([[1], [-1], [0.5], [-0.5]]) * spreads + 0.25
    header = ",".join("abcde"[: len(spreads)])
    found = warnings("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    assert found.keys() == ({"dominant_column"} if faint else set())
    assert not faint or f"hardly count: {faint}. " in found["dominant_column"]


@pytest.mark.parametrize(
    "header", ["INTPTLAT,INTPTLONG", "startlat,startlng", "Y,X", "POINT_Y,POINT_X", "b,lon"]
)
def test_latitude_is_known_by_its_usual_names(header):
    data = prepared(f"{header}\n60,10\n60,14\n63,10", transform="lonlat")
    assert (data.transform.latitude, data.warnings) == (0, [])
    assert data.points[:, 2] == pytest.approx(np.sin(np.radians([60, 60, 63])))


def test_lonlat_says_what_it_assumed_and_its_advice_swaps_the_axes():
    text = "a,b\n60,10\n63,14"
    assert "`columns=b,a`" in warnings(text, transform="lonlat")["columns_assumed"]
    swapped = prepared(text, transform="lonlat", columns=["b", "a"])
    assert swapped.points[:, 2] == pytest.approx(np.sin(np.radians([60, 63])))


def test_lonlat_picks_its_columns_by_name_among_others():
    data = prepared("depth,latitude,plate,longitude\n5,60,1,10\n7,63,1,14", transform="lonlat")
    assert data.columns == ["latitude", "longitude"]
    assert [warning.code for warning in data.warnings] == ["column_left_out"] * 2


@pytest.mark.parametrize(
    "text", ["X,Y,depth\n1,60,5\n2,63,7\n3,61,2", 'lon,lat,e\n1,60,"[1.5,2]"\n2,63,"[1.5,3]"']
)
def test_lonlat_prefers_named_coordinates_to_the_default_columns(text):
    assert prepared(text, transform="lonlat").columns == text.split(",")[:2]


def test_a_place_gives_way_to_numbers_but_not_to_a_key():
    rows = '\n17,"(40.7, -73.9)"\n90,"(40.8, -73.8)"'
    assert prepared(f"price,at{rows}").columns == ["price"]
    assert prepared(f"id,at{rows}").columns == ["at[0]", "at[1]"]
