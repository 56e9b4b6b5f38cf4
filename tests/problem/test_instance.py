import pickle
import tracemalloc

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import cdist

from bdmst_models.errors import InputError
from bdmst_models.problem.costs import MAX_NODES
from bdmst_models.problem.instance import Instance
from bdmst_models.problem.tree import minimum_spanning_tree

inf, nan = np.inf, np.nan
PATH = [[inf, 2, inf], [2, inf, 0], [inf, 0, inf]]


def test_points_give_an_exactly_symmetric_read_only_matrix():
    points = np.random.default_rng(0).normal(size=(600, 3))
    costs = Instance.from_points(points).costs
    expected = cdist(points, points)
    np.fill_diagonal(expected, inf)
    np.testing.assert_allclose(costs, expected, rtol=1e-15)
    assert (costs == costs.T).all() and costs.flags.c_contiguous and not costs.flags.writeable


def test_points_take_little_more_memory_than_their_matrix():
    tracemalloc.start()
    instance = Instance.from_points(np.random.default_rng(0).random((2000, 2)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1.2 * instance.costs.nbytes


@pytest.mark.parametrize("scale", [1e-200, 1e140])
def test_distances_neither_underflow_nor_overflow(scale):
    costs = Instance.from_points([(0, 0), (3 * scale, 4 * scale)]).costs
    assert costs[0, 1] / scale == pytest.approx(5)


def test_great_circles():
    places = {"origin": (0, 0), "pole": (90, 30), "antipode": (0, 180), "west": (0, -179)}
    costs = Instance.from_points(places, latlon=True).costs / (np.pi * 6371.0088 / 180)
    assert [costs[0, 1], costs[0, 2], costs[2, 3]] == pytest.approx([90, 180, 1], rel=1e-12)


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 2, inf], [2, 0, 0], [inf, 0, nan]],
        np.asfortranarray(PATH, dtype=np.float32),
        np.ma.masked_equal([[0, 2, -1], [2, 0, 0], [-1, 0, 0]], -1),
        sparse.csr_array(([2, 0], ([0, 1], [1, 2])), shape=(3, 3)),
        sparse.coo_matrix(([2, 2, 0, 0], ([0, 1, 1, 2], [1, 0, 2, 1])), shape=(3, 3)),
        pd.DataFrame(PATH)[[2, 0, 1]],
    ],
)
def test_matrices_keep_edges_of_cost_zero(matrix):
    instance = Instance.from_matrix(matrix)
    assert instance.costs.tolist() == PATH and instance.m == 2


def test_the_callers_matrix_is_left_alone():
    matrix = np.zeros((2, 2))
    Instance.from_matrix(matrix)
    assert not matrix.any() and matrix.flags.writeable


def test_rounding_noise_is_not_asymmetry(caplog):
    costs = Instance.from_matrix([[0, 0.3], [0.1 + 0.2, 0]]).costs
    assert costs[0, 1] == costs[1, 0] == 0.3 and "up to rounding" in caplog.text


def test_a_multigraph_gives_trees_its_cheapest_edges_attributes():
    graph = nx.MultiGraph()
    graph.add_node((0, 1), colour="red")
    graph.add_edge((0, 1), "b", km=5, road="old")
    graph.add_edge((0, 1), "b", km=2, road="new")
    graph.add_edge("b", "b")
    tree = minimum_spanning_tree(Instance.from_networkx(graph, weight="km")).to_networkx()
    assert tree.edges[(0, 1), "b"] == {"km": 2, "road": "new"}
    assert tree.nodes[0, 1] == {"colour": "red"}


def test_a_symmetric_directed_graph_is_undirected(caplog):
    graph = nx.Graph([(0, 1, {"weight": 2}), (1, 2, {"weight": 0})]).to_directed()
    instance = Instance.from_networkx(graph)
    assert instance.costs.tolist() == PATH and not instance.graph.is_directed()
    assert "directed" in caplog.text and "parallel" not in caplog.text


@pytest.mark.parametrize(
    "frame, labels, cost",
    [
        (pd.DataFrame({"From": ["007"], "To": ["7"], "km": [5]}), ("007", "7"), 5),
        (pd.DataFrame({"u": [1], "v": [2], "cost": [5.0]}), (1, 2), 5),
        (pd.DataFrame({"x": [0, 3], "y": [0, 4]}, index=["a", "b"]), ("a", "b"), 5),
        (pd.DataFrame({"town": ["a", "b"], "lon": [0, 0], "lat": [0, 1]}), ("a", "b"), 111.19508),
        (pd.DataFrame([[5, 0], [0, 5]], index=["x", "y"], columns=["y", "x"]), ("x", "y"), 5),
    ],
)
def test_frames(frame, labels, cost):
    instance = Instance.from_frame(frame)
    assert repr(instance.labels) == repr(labels) and instance.costs[0, 1] == pytest.approx(cost)


@pytest.mark.parametrize(
    "build, given, cause",
    [
        (Instance.from_matrix, [[0, 1], [2, 0]], "asymmetric"),
        (Instance.from_matrix, [[0, 1], [inf, 0]], "asymmetric"),
        (Instance.from_matrix, [[0, nan], [nan, 0]], "NaN"),
        (Instance.from_matrix, [[0, -inf], [-inf, 0]], "-inf"),
        (Instance.from_matrix, [[0, 1e308], [1e308, 0]], "beyond the limit"),
        (Instance.from_matrix, np.full((2, 2), 2**53 + 1), "exactly"),
        (Instance.from_matrix, [[0.5, 2**53 + 1], [2**53 + 1, 0]], "exactly"),
        (Instance.from_matrix, [[0, 1, 2], [1, 0, 3]], "square"),
        (Instance.from_matrix, [[0, 1], [1]], "one length"),
        (Instance.from_matrix, [["0", "1"], ["1", "0"]], "real numbers"),
        (Instance.from_matrix, [[0, 1j], [1j, 0]], "real numbers"),
        (Instance.from_matrix, sparse.coo_array((10**6, 10**6)), "over the limit"),
        (Instance.from_points, np.zeros((MAX_NODES + 1, 2)), "over the limit"),
        (Instance.from_points, [(0, 0), (1, nan)], "NaN"),
        (Instance.from_points, [(0, 0), (1, 1e200)], "too large"),
        (Instance.from_points, [1, 2, 3], "one row"),
        (Instance.from_edges, [], "no nodes"),
        (Instance.from_edges, [(1, 2)], "triple"),
        (Instance.from_edges, [(1, 2, None)], "missing"),
        (Instance.from_edges, [(1, nan, 3)], "label"),
        (Instance.from_networkx, nx.Graph([(1, 2, {"km": 1})]), "no attribute 'weight'.*'km'"),
        (Instance.from_networkx, nx.Graph([(1, 2, {"weight": "3"})]), "not a number"),
        (Instance.from_networkx, nx.DiGraph([(1, 2, {"weight": 3})]), "directed"),
        (Instance.from_frame, pd.DataFrame({"a": [1], "b": [2]}), "nothing known"),
        (Instance.from_frame, pd.DataFrame({"u": [1], "v": [None], "w": [1]}), "missing in row 0"),
    ],
)
def test_refusals(build, given, cause):
    with pytest.raises(InputError, match=cause):
        build(given)


def test_labels():
    instance = Instance.from_matrix(np.ones((3, 3)), [np.int64(7), "007", (1, 2)])
    assert [instance.label_of(text) for text in ("7", "007", "(1, 2)")] == [7, "007", (1, 2)]
    assert type(instance.labels[0]) is int and instance.index("007") == 1
    with pytest.raises(InputError, match="no node has the label '07'"):
        instance.label_of("07")
    with pytest.raises(InputError, match="two nodes"):
        Instance.from_matrix(np.ones((2, 2)), "aa")


def test_a_pickled_instance_stays_read_only():
    copy = pickle.loads(pickle.dumps(Instance.from_matrix(PATH)))
    assert copy.costs.tolist() == PATH and not copy.costs.flags.writeable
