"""Each example, run as a user runs it."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples" / "hosts"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs an example, or its `main` at a smaller size, and gives the numbers on each printed line."""
    monkeypatch.chdir(tmp_path)

    def numbers(name, host, **size):
        pytest.importorskip(host)
        names = runpy.run_path(str(EXAMPLES / name), run_name="example" if size else "__main__")
        if size:
            names["main"](**size)
        lines = capsys.readouterr().out.splitlines()
        return [
            [float(each) for each in re.findall(r"(?<= )-?\d[\d.]*(?:e[-+]\d+)?", line)] for line in lines
        ]

    return numbers


def test_pymoo(run):
    cost, *_ = run("with_pymoo.py", "pymoo")[-1]
    assert cost < 1.01 * 5885.3  # The best that is known.


def test_nevergrad(run):
    misfit, *_ = run("with_nevergrad.py", "nevergrad")[-1]
    assert misfit < 1e-4


def test_scipy(run):
    ((value, evaluations, calls),) = run("with_scipy.py", "scipy")
    assert value < 1e-5
    assert calls == evaluations
    assert run("with_scipy.py", "scipy") == [[value, evaluations, 0]]


def test_policy_search(run):
    (cart_pole, _), (acrobot, _) = run("policy_search.py", "gymnasium")
    assert cart_pole >= 475
    assert acrobot >= -110


def test_learned_control(run):
    lines = run("learned_control.py", "gymnasium", episodes=6, budget=30, trials=30)
    _, textbook, tuned, controller = (line[-5:] for line in lines)
    assert controller[0] > textbook[0]
    assert controller[0] > 0.9 * tuned[0]
