import numpy as np
import pytest
from linopy import Model, options

from models.planning.labelled import add_variable, labelled, named, numbered, times, value_of

UNIT, PERIOD = named("unit", ["A", "B"]), numbered("period", 2)


def test_times_multiplies_by_label_and_refuses_what_linopy_refuses():
    with options:
        options(semantics="v1")
        x = add_variable(Model(), "x", [UNIT, PERIOD]) + 1

        def product(factor):
            return value_of(times(x, factor), np.array([0.0, 1, 2, 3])).to_numpy().tolist()

        assert product(labelled([10, 100], UNIT)) == [[10, 20], [300, 400]]
        assert product(labelled([[1, 0], [5, 2]], PERIOD, UNIT)) == [[1, 10], [0, 8]]
        for bad in (labelled([1, 2], named("unit", ["A", "C"])), labelled([1, np.nan], UNIT)):
            with pytest.raises(ValueError):
                times(x, bad)
