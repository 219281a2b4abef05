"""Each covering of the space must bound the function on its own, since any of them may give the answer."""

from functools import partial

import numpy as np
import pytest
import sympy as sp

from benchmarks.nonlinear_catalogue import read
from rsdp_verify.exact.suprema.boxes.charts import newton_atlas, product_atlas, projective_atlas
from rsdp_verify.exact.suprema.boxes.subdivision import Subdivision
from rsdp_verify.exact.suprema.problem import Problem

# The suprema lie near the origin, far out along an axis, on a diagonal, and where 1 ≪ |x| ≪ |y|.
FUNCTIONS = [
    ("1 - (x - 1/2)^2 - y^4", 1),
    ("-x/sqrt(1 + x^2) + exp(-y^2)", 2),
    ("-x*y/(1 + x^2 + y^2)", 0.5),
    ("x^2/(1 + x^2) - y/sqrt(1 + x^2 + y^2)", 2),
    ("log(1 + x^2 + y^2) - log(1 + x^2 + 4*y^2) - (x - 30)^2/(1 + x^2)", 0),
]


@pytest.mark.parametrize("atlas", [product_atlas, projective_atlas, partial(newton_atlas, singular=set())])
@pytest.mark.parametrize(("text", "highest"), FUNCTIONS)
def test_the_boxes_bound_the_function(atlas, text, highest):
    f, bounds = read(text), []
    for chart in atlas(Problem.of(f)):
        with np.errstate(all="ignore"):
            boxes = Subdivision(chart)
            boxes.split(highest)
            values = sp.lambdify(boxes.variables, f.xreplace(chart.point), "numpy", docstring_limit=0)(
                *np.clip(boxes.low / 2 + boxes.high / 2, -1e9, 1e9)
            )
        assert not (values > boxes.bounds + 1e-12).any()
        bounds.append(boxes.open_bound)
    assert max(bounds) >= highest
