import json
import math

import numpy as np

from ftrv_pipeline.base.json_values import json_value


def test_numbers_that_json_lacks_become_null_at_any_depth():
    value = {1: (math.inf, [np.float32("nan"), np.int64(2)]), "waits": np.array([0.5, -np.inf])}
    assert json.dumps(json_value(value), allow_nan=False) == '{"1": [null, [null, 2]], "waits": [0.5, null]}'
