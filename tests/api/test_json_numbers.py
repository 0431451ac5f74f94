"""The sliced reader of JSON arrays, against the standard library's parser."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from bdca_jobs.settings import Settings
from bdca_service.bodies import numbers
from bdca_tabular.messages import Invalid

SETTINGS = Settings()
SLICES = st.sampled_from([1, 2, 7, 40, 1 << 15])
TOKENS = st.sampled_from(["[", "]", ",", ",", "1", "-2.5", " ", "null", "true", '"', "{", "[3,4]"])
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def read(text, slice_bytes):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numbers, "_SLICE_BYTES", slice_bytes)
        return numbers.read_numbers(text.encode(), 0, "points", SETTINGS)


@seeded
@given(arrays(np.float64, array_shapes(max_dims=2)), st.sampled_from([None, 2]), SLICES)
def test_any_table_is_read_exactly_wherever_the_slices_fall(table, indent, slice_bytes):
    text = json.dumps(table.tolist(), indent=indent)
    found, end = read(text + ', "next": [1]}', slice_bytes)
    np.testing.assert_array_equal(found, table.reshape(len(table), -1))
    assert end == len(text)


@seeded
@given(st.lists(TOKENS, max_size=9), SLICES)
def test_nothing_is_accepted_that_is_not_a_json_table(tokens, slice_bytes):
    text = f"[{''.join(tokens)}]"
    try:
        found, end = read(text, slice_bytes)
    except Invalid:
        return
    assert "true" not in text[:end]
    expected = np.array(json.loads(text[:end]), float)
    np.testing.assert_array_equal(found, expected.reshape(len(expected), -1))


@pytest.mark.parametrize("fault", ["[1]", "[1, false]", '[1, "x"]', "7"])
def test_a_fault_in_a_later_slice_has_its_own_row_number(fault):
    with pytest.raises(Invalid, match="row 20001"):
        read("[" + "[1, 2]," * 20_000 + fault + ", [1, 2]]", 1 << 15)
