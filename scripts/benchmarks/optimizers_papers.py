"""Our optimizers at their papers' settings, beside the mean values that the papers print."""

import argparse
from collections.abc import Iterator

import numpy as np
from common import print_table
from scipy.linalg import block_diag

import hsopt
from hsopt.optimize.problems import Problem, named_problem

# fmt: off
# Martin, Marot and Bourennane (2019), tables A.5 to A.7, A.11 and A.14. Their F6 has no rounding.
AMIXED = {
    "sphere": 2.5e-115, "schwefel-2.22": 6.55e-66, "schwefel-1.2": 4.24e-31,
    "schwefel-2.21": 3.17e-22, "rosenbrock": 26.556, "smooth-step": 0.834, "quartic": 2.27e-3,
    "schwefel-2.26": -5783.265, "rastrigin": 0, "ackley": 7.31e-15, "griewank": 7.01e-3,
    "foxholes": 2.836, "kowalik": 9.9e-4, "six-hump-camel": -1.0316, "branin": 0.39791,
    "goldstein-price": 3.0, "hartmann-6": -3.278, "shekel-5": -9.985, "shekel-7": -10.403,
    "shekel-10": -10.536,
}
GRIDDED = {  # discrete, discrete by MODGWO, mixed
    "sphere": (0, 8.1, 0), "schwefel-2.22": (0, 0.183, 0), "schwefel-1.2": (0, 7.1, 0),
    "schwefel-2.21": (0, 2, 0), "rosenbrock": (2.583, 23.217, 4.084),
    "smooth-step": (0, 8.692, 6.39e-14),
}
# Zhang and Ming (2017), tables 4 and 5: GWO, MR-GWO.
REBUILT = {
    "sphere": (3.57e-33, 0), "schwefel-2.22": (5.73e-20, 0), "schwefel-1.2": (6.99e-8, 0),
    "schwefel-2.21": (1.97e-8, 0), "rosenbrock": (26.6, 0.0293), "smooth-step": (0.378, 1.18e-4),
    "quartic": (1.12e-3, 1.63e-4), "schwefel-2.26": (-6221.6, -12569.5), "rastrigin": (1.89, 0),
    "ackley": (4.39e-14, 8.88e-16), "griewank": (2.75e-3, 0), "penalized-1": (0.0284, 7.81e-6),
    "penalized-2": (0.43, 1.59e-4),
}
# Shen, Huang and Fan (2018), table 3, F14 to F20: without and with the diversity step.
GROUPS = {
    "shifted-rastrigin": (77.6, 9.09e-14), "shifted-schaffer": (7.55, 1.09),
    "shifted-griewank-rosenbrock": (3.7, 0.291), "shifted-rotated-bent-cigar": (6.11e-12, 1.88e-2),
    "shifted-rotated-discus": (6.82e-13, 3.55e-7), "shifted-rotated-schaffer": (11.5, 10.1),
    "shifted-rotated-griewank-rosenbrock": (4.77, 4.18),
}
# Mao, Lan and Li (2016), table 4, 40 variables: ABC, MABC.
BEES = {
    "sphere": (0.445, 1.5e-15), "sum-squares": (0.995, 3.29e-15), "griewank": (0.0125, 8.14e-16),
    "rastrigin": (15.5, 1.89e-13), "ackley": (0.603, 5.02e-9),
}
# Xiang et al. (2015), table 2: DE, EDE.
ENHANCED = {
    "sphere": (3.81e-14, 4.19e-304), "rosenbrock": (16.8, 8.5e-3), "rastrigin": (174, 0),
    "ackley": (7.1e-8, 4.44e-15), "griewank": (4.93e-4, 2.09e-2), "shifted-rastrigin": (177, 0),
    "shifted-schwefel-1.2": (2.29, 2.05e-20),
}
# fmt: on


def mean(
    name: str | Problem,
    method: str,
    budget: int,
    runs: int,
    dimension: int | None = None,
    **settings: object,
) -> float:
    problem = named_problem(name, dimension) if isinstance(name, str) else name
    settings |= {"method": method, "budget": budget, "vectorized": True}
    found = [hsopt.minimize(problem.fun, problem.space, rng=s, **settings) for s in range(runs)]
    return float(np.mean([each.fun for each in found]))


def amixed() -> Iterator[list]:
    yield ["Function", "Paper", "hsopt", "`memory=False`"]
    for name, paper in AMIXED.items():
        ours = [mean(name, "amixed-gwo", 90_000, 5, options={"memory": m}) for m in (True, False)]
        yield [name, paper, *ours]


def gridded() -> Iterator[list]:
    yield [
        "Function",
        "Discrete: paper",
        "hsopt",
        "MODGWO: paper",
        "hsopt",
        "Mixed: paper",
        "hsopt",
    ]
    for name, (discrete, copying, mixed) in GRIDDED.items():
        row = [name, discrete, mean(f"discrete-{name}", "amixed-gwo", 90_000, 5)]
        row += [copying, mean(f"discrete-{name}", "modgwo", 90_000, 5)]
        yield [*row, mixed, mean(f"mixed-{name}", "amixed-gwo", 90_000, 5)]


def rebuilt() -> Iterator[list]:
    yield ["Function", "GWO: paper", "hsopt", "MR-GWO: paper", "hsopt", "`diagonal`", "and shifted"]
    budget = 29_250  # 500 iterations of 30 wolves, 15 rebuilt ones and 13.5 mutants
    for name, (plain, paper) in REBUILT.items():
        row = [name, plain, mean(name, "gwo", 15_000, 5), paper, mean(name, "mr-gwo", budget, 5)]
        for form in (name, f"shifted-{name}"):
            row.append(mean(form, "mr-gwo", budget, 5, options={"diagonal": True}))
        yield row


def groups() -> Iterator[list]:
    yield ["Function", "No diversity step: paper", "hsopt", "DG-PSO: paper", "hsopt"]
    for name, (plain, paper) in GROUPS.items():
        ours = [mean(name, method, 400_000, 3) for method in ("dg-pso-plain", "dg-pso")]
        yield [name, plain, ours[0], paper, ours[1]]


def blocks() -> Iterator[list]:
    """DG-PSO where the rotation mixes the variables only within groups of five."""
    yield ["Function", "No diversity step", "DG-PSO"]
    rng = np.random.default_rng(0)
    shift = rng.uniform(-80, 80, 30)
    rotation = block_diag(*np.linalg.qr(rng.standard_normal((6, 5, 5)))[0])
    for name in ("bent-cigar", "discus"):
        plain = named_problem(name)
        turned = Problem(name, lambda x, fun=plain.fun: fun((x - shift) @ rotation), plain.space)
        yield [name, *(mean(turned, method, 400_000, 3) for method in ("dg-pso-plain", "dg-pso"))]


def bees() -> Iterator[list]:
    yield ["Function", "ABC: paper", "hsopt", "MABC: paper", "hsopt", "Thrice the budget"]
    for name, (plain, paper) in BEES.items():
        ours = [mean(name, method, 120_000, 3, 40, population=40) for method in ("abc", "mabc")]
        yield [name, plain, ours[0], paper, ours[1], mean(name, "mabc", 360_000, 3, 40)]


def enhanced() -> Iterator[list]:
    yield ["Function", "DE: paper", "hsopt", "EDE: paper", "hsopt"]
    for name, (plain, paper) in ENHANCED.items():
        classic = mean(name, "de", 150_000, 3, population=100, options={"boundary": "redraw"})
        yield [name, plain, classic, paper, mean(name, "ede", 150_000, 3)]


TABLES = {
    table.__name__: table for table in (amixed, gridded, rebuilt, groups, blocks, bees, enhanced)
}


def shown(cell: object) -> object:
    if isinstance(cell, str):
        return cell
    return f"{cell:.5g}" if cell < 0 else f"{cell:.3g}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=list(TABLES))
    for name in parser.parse_args().tables:
        rows = TABLES[name]()
        print_table(next(rows), ([shown(cell) for cell in row] for row in rows))
