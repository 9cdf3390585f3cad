from fractions import Fraction

import pytest
from hypothesis import given, reject
from hypothesis import strategies as st

from clearbook.errors import ClearbookError, InputError
from clearbook.orders.terms import Unit
from clearbook.prover.check import Rules
from clearbook_rollup.client.ids import id_of, label_of, parse_id
from clearbook_rollup.client.terms import RollupTerms
from clearbook_rollup.wire import limits
from clearbook_rollup.wire.parameters import Parameters


@given(
    st.lists(st.sampled_from([0, 6, 18, 36]), min_size=2, max_size=2),
    st.integers(1, 10**7) | st.integers(1, 2**63),
    st.integers(1, 10**7),
    st.integers(-14, 6),
)
def test_an_order_that_is_accepted_is_a_valid_offer_at_no_worse_a_limit(decimals, units, digits, power):
    terms = RollupTerms.choose([Unit("A", decimals[0]), Unit("B", decimals[1])], Rules(), int)
    limit = digits * Fraction(10) ** power
    try:
        order = terms.order(0, 1, units * terms.sizes[0], None, limit * terms.sizes[1] / terms.sizes[0])
    except ClearbookError:
        reject()
    offer = terms.as_offer(order, 1, 1)
    assert offer.is_well_formed(Parameters(1, bytes(20), tuple(terms.in_units().minimums)))
    assert (offer.amount, offer.limit) == (units, limits.rounded_up(limit))
    assert terms.as_order(offer.sell, offer.buy, offer.limit, offer.amount) == order


@pytest.mark.parametrize(
    ("units", "minimums", "words"),
    [
        ({0: "0.25"}, {}, "take a power of ten"),
        ({0: 10}, {}, "up to one token"),
        ({0: 0}, {}, "take a power of ten"),
        ({0: "0.01"}, {0: 5}, "give 1310.72 A or more"),
        ({0: "0.01"}, {0: "2000.001"}, "not a multiple"),
        ("A", {}, "go by token"),
    ],
)
def test_bad_units_and_minimums_are_refused(units, minimums, words):
    with pytest.raises(InputError, match=words):
        RollupTerms.choose([Unit("A", 18), Unit("B", 6)], Rules(), int, units, minimums)


@given(st.binary(min_size=20, max_size=20).filter(lambda owner: any(owner[:18])), st.integers(1, 10**12 - 1))
def test_an_id_and_a_label_name_the_order(owner, number):
    key = id_of(owner, number)
    assert (
        parse_id(key, None) == parse_id(hex(key), None) == parse_id(label_of(owner, number), owner) == (owner, number)
    )
