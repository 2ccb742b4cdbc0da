import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from relcore._base.groups import group_rows

labels = st.one_of(
    st.lists(kind, min_size=1, max_size=40)
    for kind in (
        st.integers(-3, 3),
        st.sampled_from([-(2**63), -70_000, 0, 65_536, 2**31, 2**63 - 1]),
        st.sampled_from([0, 5, 65_536, 65_541, 2**32 - 1]),
        st.sampled_from([-1.5, 0.0, 2.0, np.inf]),
        st.sampled_from(["", "a", "A", "b", "批次"]),
    )
)


@given(labels)
def test_groups_are_sorted_and_keep_the_order_of_their_rows(values):
    groups = group_rows(values, len(values))
    assert groups.keys.tolist() == sorted(set(values))
    for k, key in enumerate(groups.keys.tolist()):
        rows = np.arange(len(values))[groups.rows(k, k + 1)]
        assert rows.tolist() == [row for row, value in enumerate(values) if value == key]
