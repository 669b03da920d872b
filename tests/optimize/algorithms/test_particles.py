import math

import numpy as np
import pytest

from tests.optimize.algorithms import steps
from tests.optimize.algorithms.steps import SIZE, assert_each, duel, partners, started, step, tell

C, FALLING = 1.49445, 0.75


def flying(method, **options):
    """A swarm whose positions, bests and velocities all differ, and copies of the three."""
    swarm = started(method, **options)
    offsets = np.random.default_rng(9).uniform(-1, 1, (2, *swarm.x.shape))
    swarm.position, swarm.velocity = swarm.x + offsets[0], offsets[1]
    swarm.position_f = steps.score(swarm.position)
    return swarm, swarm.position.copy(), swarm.x.copy(), swarm.velocity.copy()


def land(x, velocity):
    return x + max(-4, min(4, velocity))


@pytest.mark.parametrize(
    ("method", "heard"),
    [("pso", range(9)), ("ring-pso", (-1, 0, 1)), ("von-neumann-pso", (-3, -1, 0, 1, 3))],
)
def test_pso_follows_the_best_neighbour(method, heard):
    swarm, x, own, v = flying(method, size=9)
    moved, ((r1, r2),) = step(swarm)

    def rule(i, j):
        guide = own[min(((i + k) % 9 for k in heard), key=swarm.f.__getitem__), j]
        pull = C * r1[i, j] * (own[i, j] - x[i, j]) + C * r2[i, j] * (guide - x[i, j])
        return land(x[i, j], 0.7298 * v[i, j] + pull)

    assert_each(moved, rule)


def test_inertia_schedules():
    def weight(schedule):
        swarm = started("pso", inertia=0.9, schedule=schedule)
        swarm.position_f = np.array([0.0, 10, 5, 5, 5, 5])
        return np.ravel(swarm.weight())

    assert weight("linear") == pytest.approx([FALLING])
    assert weight("chaotic") == pytest.approx([0.5 * 0.7 + 0.4 * 4 * 0.37 * 0.63])
    assert weight("adaptive")[:3] == pytest.approx([0.4, 0.9, 0.65])


def test_mutation_and_walls():
    swarm = started("pso", mutation="gaussian", mutation_rate=0.5, c1=0, c2=0)
    moved, (_, chance, noise) = step(swarm)
    assert_each(moved, lambda i, j: swarm.x[i, j] + (chance[i, j] < 0.5) * 2 * noise[i, j])
    swarm = started("pso", c1=0, c2=0, inertia=1)
    swarm.position[0], swarm.velocity[0] = [9, 0, 0], [3, 9, 1]
    assert step(swarm)[0][0].tolist() == [10, 4, 1] and swarm.velocity[0].tolist() == [0, 4, 1]


def test_upso_blends_the_global_and_the_ring():
    swarm, x, own, v = flying("upso", unification=0.2)
    moved, (wide, near) = step(swarm)

    def rule(i, j):
        def velocity(r, guide):
            pull = r[0, i, j] * (own[i, j] - x[i, j]) + r[1, i, j] * (guide - x[i, j])
            return 0.7298 * v[i, j] + C * pull

        local = own[min((i - 1, i, (i + 1) % SIZE), key=swarm.f.__getitem__), j]
        return land(x[i, j], 0.2 * velocity(wide, swarm.best_x[j]) + 0.8 * velocity(near, local))

    assert_each(moved, rule)


def test_fips_hears_all_neighbours():
    swarm, x, own, v = flying("fips")
    moved, (r,) = step(swarm)

    def rule(i, j):
        pulls = [r[i, n, j] * (own[k % SIZE, j] - x[i, j]) for n, k in enumerate((i - 1, i + 1))]
        return land(x[i, j], 0.7298 * v[i, j] + 2.9889 * sum(pulls) / 2)

    assert_each(moved, rule)


def test_fdr_adds_the_best_ratio_of_gain_to_distance():
    swarm, x, own, v = flying("fdr-pso")
    moved, ((r1, r2), r3) = step(swarm)

    def rule(i, j):
        def ratio(k):
            return (swarm.position_f[i] - swarm.f[k]) / abs(own[k, j] - x[i, j])

        near = own[max(set(range(SIZE)) - {i}, key=ratio), j]
        pulls = [own[i, j], swarm.best_x[j], near] - x[i, j]
        return land(x[i, j], FALLING * v[i, j] + pulls @ [r1[i, j], r2[i, j], 2 * r3[i, j]])

    assert_each(moved, rule)


def test_clpso_learns_each_variable_from_its_own_exemplar():
    swarm, x, own, v = flying("clpso")
    moved, (chance, forced, first, second, r) = step(swarm)

    def rule(i, j):
        learns = chance[i] < 0.05 + 0.45 * (math.exp(10 * i / 5) - 1) / (math.exp(10) - 1)
        taught = learns[j] or (not learns.any() and j == int(3 * forced[i]))
        exemplar = duel(first[i, j], second[i, j], swarm.f) if taught else i
        return land(x[i, j], FALLING * v[i, j] + C * r[i, j] * (own[exemplar, j] - x[i, j]))

    assert_each(moved, rule)
    redrawn = []
    for _ in range(7):
        tell(swarm, moved, np.full(SIZE, 1e9))
        redrawn.append(len(step(swarm)[1]) > 1)
    assert redrawn == [False] * 6 + [True]


def test_pso_gsa_falls_towards_heavy_particles():
    swarm, x, _, v = flying("pso-gsa", decay=2)
    moved, (r, (r1, r2)) = step(swarm)
    mass = swarm.position_f.max() - swarm.position_f

    def rule(i, j):
        fall = sum(
            r[i, k] * mass[k] / mass.sum() * (x[k, j] - x[i, j]) / math.dist(x[k], x[i])
            for k in set(range(SIZE)) - {i}
        )
        gravity = 0.1 * steps.WIDTH * math.exp(-0.6)
        pull = 2 * r1[i, j] * gravity * fall + 2 * r2[i, j] * (swarm.best_x[j] - x[i, j])
        return land(x[i, j], FALLING * v[i, j] + pull)

    assert_each(moved, rule)


@pytest.mark.parametrize("method", ["dg-pso", "dg-pso-plain"])
def test_dg_pso_flies_the_better_and_teaches_the_worse(method):
    swarm, *state = flying(method, size=11)
    order = np.argsort(swarm.f)
    (x, own, v), f = (part[order] for part in state), swarm.f[order]
    moved, ((r1, r2), one, other, first, second, share, *rest) = step(swarm)

    def rule(i, j):
        if i < 6:
            pull = 2 * r1[i, j] * (own[i, j] - x[i, j]) + 2 * r2[i, j] * (own[0, j] - x[i, j])
            return land(x[i, j], FALLING * v[i, j] + pull)
        k = i - 6
        a = int(11 * one[k])
        (b,) = partners(other[0, k], a, 11)
        teacher = duel(first[k, j], second[k, j], f[:6])
        value = own[teacher, j] + share[k, 0] * (own[a, j] - own[b, j])
        if method == "dg-pso" and rest[0][0, k, j] < 1 / 3:
            _, amount, strong = rest[0][:, k, j]
            value += amount * (20 if strong < 0.5 else math.dist(own[a], own[b]))
        return value if abs(value) <= 10 else 20 * rest[-1][k, j] - 10

    assert_each(moved, rule)


def test_mpso_grows_when_stuck_and_shrinks_when_it_gains():
    swarm, sizes = started("mpso", size=7), []
    for value in [1e9] * 6 + [-1, -2, -3, -4, -5, -6]:
        moved, _ = step(swarm)
        tell(swarm, moved, np.full(len(moved), value))
        sizes.append(len(swarm.x))
    assert sizes == [5, 6, 6, 7, 7, 7, 7, 6, 6, 5, 5, 5]


def test_quantum_pso_jumps_round_an_attractor():
    swarm, x, own, _ = flying("quantum-pso")
    moved, ((share, u, side),) = step(swarm)

    def rule(i, j):
        attractor = share[i, j] * own[i, j] + (1 - share[i, j]) * swarm.best_x[j]
        jump = 0.85 * abs(sum(own[:, j]) / SIZE - x[i, j]) * math.log(1 / (1 - u[i, j]))
        return attractor + jump if side[i, j] < 0.5 else attractor - jump

    assert_each(moved, rule)


def test_geometric_pso_masks_three_parents_then_mutates():
    swarm, x, own, _ = flying("geometric-pso")
    moved, (mask, chance, u) = step(swarm)
    sizes = iter(u)

    def rule(i, j):
        value = [x[i], own[i], swarm.best_x][steps.spin(mask[i, j], [0.2, 0.4, 0.4])][j]
        return value + 20 * steps.polynomial(next(sizes)) if chance[i, j] < 1 / 3 else value

    assert_each(moved, rule)
