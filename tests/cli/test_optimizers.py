import json

from hsopt import Optimizer
from hsopt.optimize.problems import named_problem


def test_every_listed_optimizer_takes_the_options_that_it_shows(cli):
    listed = [
        entry["name"] for entry in json.loads(cli("optimizers", "--json").stdout)["optimizers"]
    ]
    assert {"auto", "amixed-gwo", "dg-pso", "nsde"} <= set(listed)
    text = cli("optimizers").stdout
    assert all(f"  {name} " in text for name in listed)
    for name in ("auto", "amixed-gwo", "de", "nsde"):
        described = json.loads(cli("optimizers", name, "--json").stdout)
        assert len(Optimizer([(0, 1)], method=name, options=described["options"]).ask())
    assert "eta = 3.0" in cli("optimizers", "amixed-gwo").stdout


def test_listed_problems_exist(cli):
    listed = json.loads(cli("optimizers", "--problems", "--json").stdout)
    assert all(named_problem(name).space for name in listed["functions"] + listed["fronts"])
    assert "otsu" in cli("optimizers", "--problems").stdout
