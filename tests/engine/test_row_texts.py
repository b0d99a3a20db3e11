import json
import math

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from bench import Results
from bench.engine.rows import Rows
from support import REGISTRY


@given(st.lists(st.floats(), min_size=1, max_size=20), st.sampled_from(["a", "é\n"]))
@example([0.0, -0.0, 1e-4, 9.9e-5, 3.0, 1e15 - 1, 1e16], '%s"{')
def test_details_are_stored_as_json_dumps_writes_them(values, key):
    array = np.array(values)
    results = Results(z=np.zeros(len(array)), details={key: array, "above zero": array > 0})
    rows = Rows.of_results(results, len(array), REGISTRY.methods["logrank"], None)
    assert list(rows["details"]) == [
        json.dumps({key: value if math.isfinite(value) else None, "above zero": value > 0})
        for value in values
    ]
