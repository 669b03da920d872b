"""Stopping rules, polish, workers, interruption, ask and tell, and bad input."""

import itertools
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import hsopt
from hsopt import Choice, InputError, Integer, Optimizer, Real, minimize, pareto

BOX = [(-5, 5)] * 3


def bowl(x):
    return np.square(x - 1).sum(axis=-1)


def test_target_stall_tolerance_and_callback_stop_early():
    found = minimize(bowl, BOX, target=1e-3)
    assert found.history[-1] <= 1e-3 < found.history[-2] and "target" in found.message
    found = minimize(lambda x: 1, BOX, stall=5)
    assert found.nit == 6 and "No improvement" in found.message
    found = minimize(bowl, BOX, tolerance=1e-4)
    assert found.nfev < 2000 and found.fun < 1e-5 and "Converged" in found.message
    seen = []
    found = minimize(bowl, BOX, callback=lambda now: seen.append(now.fun) or now.nit == 4)
    assert seen == found.history.tolist() and found.nit == 4 and found.success


def test_the_time_limit_follows_the_clock(monkeypatch):
    monkeypatch.setattr("hsopt.optimize.loop.time.monotonic", itertools.count().__next__)
    found = minimize(bowl, BOX, time_limit=3)
    assert found.nit == 3 and "time limit" in found.message


@pytest.mark.parametrize("polish", [True, "SLSQP", "tnc"])
def test_polish_finishes_the_real_variables_within_the_budget(polish):
    seen = []

    def fun(x):
        seen.append(x)
        return bowl(x[:2]) + abs(x[2] - 2)

    space = [(-5, 5), Real(1e-2, 1e2, log=True), Integer(1, 3)]
    found = minimize(fun, space, method="random", budget=400, polish=polish)
    assert found.fun < 1e-6 < found.history[-2] and found.nfev == len(seen) <= 400
    assert all(x[2] in (1, 2, 3) for x in seen)


def test_workers_and_vectorizing_change_nothing():
    expected = minimize(bowl, BOX, budget=700).history
    with ThreadPoolExecutor(2) as pool:
        for workers, vectorized in itertools.product((1, 2, -1, pool.map), (False, True)):
            found = minimize(bowl, BOX, budget=700, workers=workers, vectorized=vectorized)
            np.testing.assert_array_equal(found.history, expected)


def test_the_objective_may_overwrite_its_argument():
    def spoiling(x):
        value = bowl(x)
        x[:] = 99
        return value

    assert minimize(spoiling, BOX, budget=700).fun == minimize(bowl, BOX, budget=700).fun


@pytest.mark.parametrize("calls", [3, 47])
def test_ctrl_c_keeps_the_best_point(calls):
    values = []

    def fun(x):
        if len(values) == calls:
            raise KeyboardInterrupt
        values.append(bowl(x))
        return values[-1]

    with pytest.warns(hsopt.HsoptWarning, match="interrupted"):
        found = minimize(fun, BOX, method="pso")
    assert (found.fun, found.nfev, found.success) == (min(values), calls, False)


def test_ask_and_tell_is_minimize():
    search = Optimizer(BOX, budget=100)
    with pytest.raises(InputError, match="no result yet"):
        search.result()
    while not search.done:
        np.testing.assert_array_equal(search.ask(), search.ask())
        with pytest.raises(InputError, match="Expected values of shape"):
            search.tell([0.0] * 999)
        search.tell(map(bowl, search.ask()))
    assert search.result().fun == minimize(bowl, BOX, budget=100).fun
    with pytest.raises(InputError, match="over"):
        search.ask()


def test_a_search_saved_in_another_format_is_refused(monkeypatch):
    saved = pickle.dumps(Optimizer(BOX))
    monkeypatch.setattr("hsopt.optimize.loop._PICKLE_FORMAT", 99)
    with pytest.raises(InputError, match="saved in format"):
        pickle.loads(saved)


def test_pareto_with_three_objectives_returns_only_undominated_points():
    found = pareto(lambda x: [bowl(x), bowl(-x), x[0]], BOX, budget=600)
    assert len(found.fun) > 10
    for first, second in itertools.permutations(found.fun, 2):
        assert not (first <= second).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: minimize(bowl, BOX, method="dgpso"), "nearest names are: dg-pso"),
        (lambda: minimize(bowl, BOX, method="nsga2"), "several objectives"),
        (lambda: pareto(bowl, BOX, method="de"), "one objective"),
        (lambda: pareto(bowl, BOX), "two or more values"),
        (lambda: minimize(BOX, bowl), "must be a function"),
        (lambda: minimize(bowl, []), "empty"),
        (lambda: minimize(bowl, (0, 1)), "Each entry"),
        (lambda: minimize(bowl, [(1, 0)]), "wrong way round"),
        (lambda: minimize(bowl, [(0, np.inf)]), "finite"),
        (lambda: minimize(bowl, BOX, budget=0), "budget"),
        (lambda: minimize(bowl, BOX, rng=-1), "rng"),
        (lambda: minimize(bowl, BOX, workers=0), "workers"),
        (lambda: minimize(bowl, BOX, callback=3), "callback"),
        (lambda: minimize(bowl, BOX, method="de", population=3), "at least 4"),
        (lambda: minimize(bowl, BOX, method="de", options={"facter": 1}), "factor"),
        (lambda: minimize(bowl, BOX, method="de", options={"crossover": 2}), "from 0 to 1"),
        (lambda: minimize(bowl, BOX, options={"step": 1}), "no options"),
        (lambda: minimize(bowl, BOX, initial=[0, 0, 0]), "list of points"),
        (lambda: minimize(bowl, BOX, initial=3), "list of points"),
        (lambda: minimize(bowl, BOX, initial=[[0, 0, 9]]), "no value of"),
        (lambda: minimize(bowl, BOX, polish="newton"), "l-bfgs-b"),
        (lambda: minimize(lambda x: None, BOX), "real numbers"),
        (lambda: minimize(np.sum, BOX, vectorized=True), "axis 1"),
        (lambda: Real(0, 1, log=True), "above 0"),
        (lambda: Integer(0.5, 3), "whole"),
        (lambda: Choice("abc"), "list of values"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_objectives_given_as_rows_are_refused_and_can_be_told_again():
    search = Optimizer(BOX, method="nsga2", budget=100)
    x = search.ask()
    with pytest.raises(InputError, match="column_stack"):
        search.tell((x[:, 0], -x[:, 0]))
    search.tell(np.column_stack((x[:, 0], -x[:, 0])))
    assert search.result().fun.shape[1] == 2
