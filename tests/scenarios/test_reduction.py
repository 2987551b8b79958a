import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog
from scipy.spatial.distance import cdist

from ingest.fan_file import read_fan
from models.scenarios.reduction import fast_forward


def test_points_on_a_line():
    points, probability = np.array([[0.0], [1], [2], [10]]), np.array([0.2, 0.4, 0.1, 0.3])
    reduction = fast_forward(points, probability, 2)
    assert reduction.kept.tolist() == [1, 3]
    assert reduction.probability == pytest.approx([0.7, 0.3])
    assert reduction.distance == pytest.approx(0.3)


def test_equal_scenarios_are_kept_once():
    reduction = fast_forward(np.array([[5.0], [5], [5], [8]]), np.full(4, 0.25), 3)
    assert reduction.kept.tolist() == [0, 3]
    assert reduction.probability.tolist() == [0.75, 0.25]
    assert reduction.distance == 0


@given(st.integers(0, 10_000), st.integers(1, 8))
def test_the_distance_is_that_of_the_best_transport(seed, count):
    rng = np.random.default_rng(seed)
    points, probability = rng.normal(size=(8, 3)), rng.dirichlet(np.ones(8))
    reduction = fast_forward(points, probability, count)
    sums = np.vstack([np.kron(np.eye(8), np.ones(count)), np.kron(np.ones(8), np.eye(count))])
    cost = cdist(points, points[reduction.kept]).ravel()
    best = linprog(cost, A_eq=sums, b_eq=np.append(probability, reduction.probability))
    assert reduction.distance == pytest.approx(best.fun, abs=1e-7)


@pytest.mark.parametrize(
    ("count", "distance"), [(10, 20.6175), (50, 11.7202), (75, 9.0798), (150, 3.9508)]
)
def test_the_reference_selections(shared, count, distance):
    full = read_fan(shared / "reference/fans/2008-261.csv")
    expected = read_fan(shared / f"reference/fans/2008-{count}.csv")
    reduction = fast_forward(full.day_ahead, full.probability, count)
    assert (reduction.kept[:10] + 1).tolist() == [55, 225, 89, 245, 179, 165, 119, 188, 143, 255]
    assert reduction.distance == pytest.approx(distance, abs=5e-5)
    if count == 10:
        assert np.array_equal(full.day_ahead[reduction.kept], expected.day_ahead)
        assert reduction.probability == pytest.approx(expected.probability)
