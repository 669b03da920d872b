"""What holds for every optimizer."""

import os
import pickle
import subprocess
import sys
import typing

import numpy as np
import pytest

from hsopt import Choice, Integer, Optimizer, Real, minimize, pareto
from hsopt.optimize.catalogue import CATALOGUE, create, default_options, optimizer_names

SEVERAL = optimizer_names(several_objectives=True)
OFF_CENTRE = [(3, 7), (-9, -8), (2.5, 2.5), Real(1e-4, 1e2, log=True)]
MIXED = [Real(1, 2), Integer(-3, 4), Choice(["a", "b", None]), Choice([8, 1, 64]), Integer(5, 5)]

pytestmark = pytest.mark.filterwarnings("error")
every_method = pytest.mark.parametrize("method", CATALOGUE)


def solve(method, score, space, **settings):
    """The result and all evaluated points. A second objective pulls against the first."""
    seen = []

    def fun(x):
        seen.extend(x.copy())
        values = np.asarray(score(x), float)
        return np.column_stack([values, x[:, 0].astype(float)]) if method in SEVERAL else values

    settings = {"method": method, "budget": 203, "vectorized": True, **settings}
    return (pareto if method in SEVERAL else minimize)(fun, space, **settings), np.array(seen)


def bowl(x):
    return np.square(x).sum(axis=1)


def rugged(x):
    return np.sin(9 * x).sum(axis=1) + 9 * x[:, 3]


def mixed_score(x):
    return [(a - 1.3) ** 2 + abs(b) + (c != "b") + d for a, b, c, d, _ in x]


@every_method
def test_bounds_and_an_odd_budget_hold(method):
    found, seen = solve(method, bowl, OFF_CENTRE)
    assert (seen >= [3, -9, 2.5, 1e-4]).all() and (seen <= [7, -8, 2.5, 1e2]).all()
    assert len(seen) == found.nfev == 203
    if method not in SEVERAL:
        assert found.fun == bowl(seen).min() == bowl(found.x[None])[0] == found.history[-1]
        assert (np.diff(found.history) <= 0).all() and len(found.history) == found.nit


@every_method
def test_only_legal_values_are_seen_and_each_point_once(method):
    found, seen = solve(method, mixed_score, MIXED)
    for a, b, c, d, e in [*seen, *np.atleast_2d(found.x)]:
        assert 1 <= a <= 2 and type(b) is int and -3 <= b <= 4
        assert c in ("a", "b", None) and d in (8, 1, 64) and e == 5
    assert len(set(map(tuple, seen))) == len(seen) == found.nfev <= 203


@every_method
def test_values_that_are_not_finite_rank_last(method):
    def holed(x):
        return np.select(
            [x[:, 0] > 1, x[:, 1] > 1, x[:, 1] < -1], [np.nan, np.inf, -np.inf], bowl(x)
        )

    found, seen = solve(method, holed, [(-2, 2)] * 2)
    assert found.success and np.isfinite(found.fun).all() and np.isfinite(seen).all()
    assert np.isfinite(holed(np.atleast_2d(found.x))).all()
    found, seen = solve(method, lambda x: np.full(len(x), np.nan), [(-2, 2)] * 2, budget=120)
    assert not found.success and np.isfinite(seen).all()


@every_method
def test_the_smallest_cases_run(method):
    least = create(method).smallest
    for budget, population in [(1, None), (7, None), (45, least), (45, least + 1), (20, 50)]:
        found, seen = solve(method, bowl, [(1, 2)], budget=budget, population=population)
        assert len(seen) == found.nfev == budget
    assert solve(method, bowl, [(2, 2), Integer(3, 3)])[0].nfev == 1
    assert solve(method, lambda x: np.ones(len(x)), [(1, 2)] * 2, budget=90)[0].success


@every_method
def test_initial_points_come_first(method):
    given = np.linspace([0.5, 0.5], [0, 0], 25)
    found, seen = solve(method, bowl, [(-1, 2)] * 2, initial=given, population=8, budget=60)
    assert (seen[:25] == given).all()
    assert np.min(np.atleast_2d(found.fun)[:, 0]) == 0


@every_method
def test_a_pickled_search_resumes_exactly(method):
    def run(interrupt):
        search, seen = Optimizer(MIXED, method=method, budget=120, rng=3), []
        while not search.done:
            points = search.ask()
            if interrupt and len(seen) < 60:
                search = pickle.loads(pickle.dumps(search))
            seen.extend(points.tolist())
            values = mixed_score(points)
            search.tell(
                list(zip(values, points[:, 0], strict=True)) if method in SEVERAL else values
            )
        return seen

    assert run(True) == run(False)


def variants():
    """Each value of each option that picks a variant, for one name of each implementation."""
    for method in {entry.home: name for name, entry in CATALOGUE.items()}.values():
        hints = typing.get_type_hints(type(create(method)))
        for option, default in default_options(method).items():
            values = [True, False] if hints[option] is bool else typing.get_args(hints[option])
            yield from ((method, option, value) for value in values if value != default)


def test_every_variant_changes_the_search_within_the_bounds():
    space = [(3, 7), (-9, -8), Integer(0, 1), (0, 1)]
    plain = {}
    for method, option, value in variants():
        if method not in plain:
            plain[method] = solve(method, rugged, space, budget=150)[1]
        seen = solve(method, rugged, space, budget=150, options={option: value})[1]
        assert (seen >= [3, -9, 0, 0]).all() and (seen <= [7, -8, 1, 1]).all()
        assert not np.array_equal(seen, plain[method]), (method, option, value)


def test_fresh_interpreters_and_any_workers_agree():
    code = (
        "import hsopt, sys\n"
        "from hsopt.optimize.catalogue import optimizer_names\n"
        "space = [(-1, 2), hsopt.Choice(['a', 'bb', 'ccc']), hsopt.Integer(0, 9)]\n"
        "for name in optimizer_names():\n"
        "    found = hsopt.minimize(lambda x: x[0] ** 2 + len(x[1]) + x[2], space, method=name,\n"
        "                           budget=60, rng=5, workers=int(sys.argv[1]))\n"
        "    print(found.x.tolist(), found.history.tolist())\n"
    )
    first, second = (
        subprocess.check_output(
            [sys.executable, "-c", code, n], env=os.environ | {"PYTHONHASHSEED": n}
        )
        for n in "12"
    )
    assert first == second and first.count(b"\n") == len(optimizer_names())
