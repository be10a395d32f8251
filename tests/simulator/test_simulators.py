"""`asktell run` with simulators that work, fail, hang and write odd things."""

import json
import os
import shutil
import sys

import pytest

from tests.runner.support import finish, query, wait_for

GAIN = """
    [objective]
    pattern = 'value = (\\S+)'
    [constraints.gain]
    pattern = 'gain = (\\S+)'
    min = 0.25
"""
PRINTS_GAIN = "print('value =', value); print('gain =', p['x'])"


def test_a_run_directory_holds_the_parameters_the_templates_the_files_and_the_logs(project):
    project.write("deck/in.txt", "x={{x}} y={{ y:.2e }} n={{n}} {{1, 2}}\r\n")
    project.write("models/a/b.lib", "model")
    script = """
        print(open("deck/in.txt").read(), sys.argv[1], file=sys.stderr)
        print("noise"); print(value); print()
    """
    space = """
        x = { low = 0.0, high = 1.0 }
        y = { low = 1.0, high = 1e5, log = true }
        n = { low = 1, high = 9, type = "integer" }
    """
    simulator = """
        command = ["PYTHON", "sim.py", "-n={{n}}"]
        templates = ["deck/in.txt"]
        files = ["models"]
    """
    project.describe(script, space=space, simulator=simulator.replace("PYTHON", sys.executable), budget=2)
    project.must("run")
    for row in project.rows():
        directory = project.study / row["directory"]
        p = json.loads((directory / "params.json").read_text())
        assert p == {"x": float(row["x"]), "y": float(row["y"]), "n": int(row["n"])}
        filled = f"x={p['x']!r} y={p['y']:.2e} n={p['n']:d} {{{{1, 2}}}}\r\n"
        assert (directory / "deck/in.txt").read_bytes() == filled.encode()
        assert (directory / "models/a/b.lib").read_text() == "model"
        assert f"-n={p['n']}" in (directory / "stderr.log").read_text()
        assert float(row["value"]) == p["x"] ** 2 + p["y"] ** 2 + p["n"] ** 2


def test_one_simulation_gives_the_objective_three_constraints_and_an_output(project):
    project.describe(
        """
        import json
        json.dump({"a": {"b": value}, "c": [p["x"], p["y"]]}, open("out.json", "w"))
        print("sum:", p["x"] + p["y"]); print("mode: laminar")
        """,
        rest="""
        [objective]
        file = "out.json"
        key = "a.b"
        [constraints]
        left = { file = "out.json", key = "c.0", min = -0.5 }
        right = { file = "out.json", key = "c.1", max = 0.9 }
        sum = { pattern = 'sum: (.*)', min = -1.0, max = 1.0 }
        [outputs.mode]
        pattern = 'mode: (\\w+)'
        """,
        budget=10,
        workers=2,
    )
    project.must("run")
    rows = project.rows()
    assert project.calls() == dict.fromkeys(range(10), 1)
    assert list(rows[0])[:9] == ["id", "status", "x", "y", "value", "left", "right", "sum", "mode"]
    assert all((row["left"], row["right"], row["mode"]) == (row["x"], row["y"], "laminar") for row in rows)
    feasible = [
        r for r in rows if float(r["x"]) >= -0.5 and float(r["y"]) <= 0.9 and abs(float(r["sum"])) <= 1
    ]
    assert 0 < len(feasible) < 10
    assert project.status()["best"]["value"] == min(float(row["value"]) for row in feasible)


def test_failed_infeasible_and_feasible_stay_distinct(project):
    outputs = ["", "value = -5\\ngain = 0", "value = 7\\ngain = 1", "gain = -1", "gain = 1"]
    project.describe(f"print({outputs!r}[id].replace('\\\\n', '\\n'))", rest=GAIN, budget=5)
    project.must("run")
    assert [(row["status"], row["value"], row["violation"]) for row in project.rows()] == [
        ("failed", "", ""),
        ("ok", "-5.0", "0.25"),
        ("ok", "7.0", "0.0"),
        ("ok", "", "1.25"),
        ("failed", "", ""),
    ]
    assert project.status()["best"]["id"] == 2


def test_nothing_feasible_is_an_exit_code_and_a_message(project):
    project.describe("print('value = 1 gain = 0')", rest=GAIN, budget=2)
    reply = project.call("run")
    assert reply.code == 1 and "No point is feasible" in reply.out


def test_one_retry_recovers_a_fifth_of_first_attempts(project):
    script = "if id % 5 == 0 and attempt == 1: print(-99); sys.exit('no licence')\nprint(value)"
    project.describe(script, simulator="retries = 1", budget=15, workers=3)
    reply = project.must("run")
    rows = project.rows()
    assert all(float(row["value"]) == float(row["x"]) ** 2 + float(row["y"]) ** 2 for row in rows)
    assert [int(row["attempts"]) for row in rows] == [2, 1, 1, 1, 1] * 3
    assert query(project.study, "SELECT id, attempt, reason, directory FROM failures ORDER BY id") == [
        (id, 1, "exit code 1: no licence", f"runs/{id:06d}-1") for id in (0, 5, 10)
    ]
    assert reply.err.count("no licence") == 1
    assert "3 x exit code 1: no licence" in reply.out and f"{project.study}/runs/000010-1" in reply.out


@pytest.mark.parametrize("program", ["ngspcie", "./simm", "/no/such/solver", "python3 sim.py"])
def test_a_misspelt_program_is_refused_before_anything_is_made(project, program):
    project.describe(simulator=f'command = ["{program}"]')
    reply = project.call("run")
    assert reply.code == 2 and program in reply.err and "not found" in reply.err
    assert not project.study.exists()


@pytest.mark.parametrize(
    ("script", "words"),
    [("#!/bin/sh\nngspcie\n", "ngspcie"), ("#!/no/such/shell\n", "No such file"), ("echo 1\n", "#!/bin/sh")],
)
def test_a_program_that_cannot_start_stops_the_run_at_once_and_costs_nothing(project, script, words):
    project.write("run.sh", script).chmod(0o755)
    project.describe(simulator='command = ["./run.sh"]\nretries = 3', workers=2)
    reply = project.call("run")
    assert reply.code == 1 and words in reply.err
    assert project.status()["evaluations"] == 0
    project.write("run.sh", "#!/bin/sh\necho 1\n")
    project.must("run")
    assert [row["status"] for row in project.rows()] == ["ok"] * 6


def test_a_simulators_own_exit_code_127_blocks_nothing(project):
    project.describe("print(value); sys.exit(127 * (id == 0))", budget=2)
    project.must("run")
    assert [row["status"] for row in project.rows()] == ["failed", "ok"]


def test_mending_a_study_in_which_nothing_succeeded_gives_the_budget_back(project):
    project.describe(max_failures=3)
    project.edit('"sim.py"', '"simm.py"')
    reply = project.call("run")
    assert reply.code == 1 and "simm.py" in reply.err and project.status()["failed"] == 3
    project.edit('"simm.py"', '"sim.py"')
    project.must("run")
    assert [row["status"] for row in project.rows()] == ["ok"] * 6


@pytest.mark.parametrize(("also_changed", "runs_each"), [('"-S"', 1), ('"-B"', 2)])
def test_a_misspelt_pattern_costs_no_simulation(project, also_changed, runs_each):
    project.describe("print('cost =', value)", rest="[objective]\npattern = 'cots = (.*)'")
    assert "no match of the pattern" in project.call("run").out
    project.edit("cots", "cost")
    project.edit('"-S"', also_changed)
    project.must("run")
    assert project.calls() == dict.fromkeys(range(6), runs_each)
    assert all(float(row["value"]) == float(row["x"]) ** 2 + float(row["y"]) ** 2 for row in project.rows())


def test_a_licence_server_that_goes_down_stops_the_run_and_it_resumes(project):
    script = "if id >= 50 and os.path.exists(home + '/hold'): sys.exit('licence server down')\nprint(value)"
    project.describe(script, budget=80, workers=4)
    project.hold()
    reply = project.call("run")
    assert reply.code == 1 and "in a row failed" in reply.err and "licence server down" in reply.err
    assert project.status()["failed"] <= 20 + 3  # One of the last successes may come late and break the row.
    assert not project.status()["done"]
    project.release()
    project.must("run", "--retry-failed")
    assert [row["status"] for row in project.rows()] == ["ok"] * 80
    assert project.status() | {"best": None} == {
        "evaluations": 80, "failed": 0, "pending": 0, "budget": 80, "done": True, "best": None
    }  # fmt: skip


def test_a_time_out_ends_the_simulator_and_its_children_and_nothing_else(project):
    script = """
        if id == 1:
            import signal
            signal.signal(signal.SIGTERM, signal.SIG_IGN)
            if os.fork() == 0:
                os.setsid()
            time.sleep(1000)
        print(value)
    """
    project.describe(script, simulator="timeout = 3", workers=2)
    project.must("run")
    wait_for(lambda: not project.processes())
    assert [row["reason"] for row in project.rows()] == ["", "timed out after 3 s", "", "", "", ""]
    project.edit("budget = 6", "budget = 8")
    project.must("run")
    assert project.calls() == dict.fromkeys(range(8), 1)


def test_what_a_simulator_leaves_in_the_background_is_ended(project):
    project.describe("if os.fork() == 0: time.sleep(1000)\nprint(value)", budget=1)
    project.must("run")
    wait_for(lambda: not project.processes())


def test_a_script_may_signal_its_own_process_group(project):
    project.write("run.sh", "trap '' TERM\nkill 0\necho 4\n")
    project.describe(simulator='command = ["sh", "run.sh"]', budget=1)
    project.must("run")
    assert project.status()["best"]["value"] == 4


def test_a_crash_is_a_failure_whatever_was_printed_before(project):
    project.describe("print(-1, flush=True)\nif id == 0: os.kill(os.getpid(), 11)\nprint(1)", budget=2)
    project.must("run")
    assert project.rows()[0]["reason"].startswith("killed by signal 11")
    assert project.status()["best"]["value"] == 1


def test_exit_0_without_output_is_a_failure_and_never_an_older_value(project):
    project.write("case/out.txt", "-100\n")
    script = """
        if attempt == 1: open("case/out.txt", "w").write("-200"); sys.exit(1)
        if id == 1: open("case/out.txt", "w").write("3")
    """
    rest = '[objective]\nfile = "case/out.txt"'
    project.describe(script, simulator='files = ["case"]\nretries = 1', rest=rest, budget=2)
    project.must("run")
    assert [(row["value"], row["reason"]) for row in project.rows()] == [
        ("", "the simulator wrote no case/out.txt"),
        ("3.0", ""),
    ]


def test_fortran_output_gives_the_number_and_asterisks_a_failure(project):
    script = "print(' F =  9.0D+09'); print(' F =', ['2.5D+03', '********', '0.1-100'][id])"
    project.describe(script, rest="[objective]\npattern = 'F = +([-0-9.]+)'", budget=3)
    project.must("run")
    assert [row["value"] for row in project.rows()] == ["2500.0", "", "1e-101"]


def test_keep_failed_keeps_the_failures_and_the_best(project):
    project.describe("if id == 2: sys.exit(1)\nprint(-id)", simulator='keep = "failed"')
    project.must("run")
    project.edit("budget = 6", "budget = 8")
    project.must("run")
    assert sorted(path.name for path in (project.study / "runs").iterdir()) == ["000002-1", "000007-1"]
    assert [row["directory"] for row in project.rows() if row["directory"]] == [
        "runs/000002-1",
        "runs/000007-1",
    ]


def test_a_run_directory_that_cannot_be_removed_is_only_a_warning(project):
    # Not even root can remove a tree through a link.
    script = "here = os.getcwd(); os.rename(here, here + 'x'); os.symlink(here + 'x', here); print(value)"
    project.describe(script, simulator='keep = "failed"', budget=3)
    reply = project.must("run")
    assert "warning: Could not remove" in reply.err and project.status()["evaluations"] == 3


@pytest.mark.parametrize(
    ("name", "old", "new", "words"),
    [
        ("in.txt", "y", "y:.3f", "templates.in.txt was edited"),
        ("job.toml", "min = 0.25", "min = -0.5", "limits.gain.min was 0.25 and is now -0.5"),
        ("job.toml", '"-S"', '"-B"', "command was"),
        ("job.toml", "value = (", "value += (", "objective.pattern was"),
    ],
)
def test_another_way_of_getting_results_is_refused_unless_forced(project, name, old, new, words):
    project.write("in.txt", "{{x}} {{y}}")
    project.describe(PRINTS_GAIN, simulator='templates = ["in.txt"]', rest=GAIN)
    project.must("run")
    before = project.rows()
    project.edit(old, new, name)
    project.edit("budget = 6", "budget = 8")
    reply = project.call("run")
    assert reply.code == 2 and words in reply.err and "--force" in reply.err
    assert project.rows() == before
    project.must("run", "--force")
    project.must("run")
    rows, least = project.rows(), -0.5 if "limits" in words else 0.25
    assert len(rows) == len({row["x"] for row in rows}) == sum(project.calls().values()) == 8
    assert project.status()["best"]["value"] == min(float(r["value"]) for r in rows if float(r["x"]) >= least)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("seed = 1", "seed = 2", "seed was 1 and is now 2"),
        ('"jde"', '"de"', "method was 'jde' and is now 'de'"),
        ("seed = 1", "seed = 1\nmaximize = true", "maximize was False"),
        ("x = { low = -1.0", "x = { low = -2.0", "space.x.low was -1.0 and is now -2.0"),
        ("[simulator]", "[options]\npopulation_size = 7\n[simulator]", "options.population_size"),
    ],
)
def test_another_search_needs_force_and_another_goal_is_refused_even_then(project, old, new, words):
    project.describe(budget=1)
    project.must("run")
    project.edit(old, new)
    reply = project.call("run")
    assert reply.code == 2 and words in reply.err
    assert project.call("run", "--force").code == (2 if "maximize" in new else 0)
    assert project.calls() == {0: 1}


def test_a_study_can_be_moved_and_run_with_other_settings(project):
    project.describe(budget=3)
    project.must("run")
    project.describe(budget=6, workers=3, simulator="timeout = 100\nretries = 2")
    moved = project.home / "else where"
    shutil.copytree(project.home, moved, ignore=shutil.ignore_patterns(moved.name))
    project.file = moved / "job.toml"
    project.must("run")
    assert project.calls() == dict.fromkeys(range(6), 1)


def test_a_target_and_a_time_limit_end_the_run_without_an_error(project):
    project.describe("print(10 - id)", budget=50, target=7.0)
    assert "target 7 was reached" in project.must("run").out
    assert project.status()["evaluations"] == 4 and project.status()["done"]
    project.describe("time.sleep(1); print(0)", budget=50, max_time=0.9, workers=2)
    assert "time limit" in project.must("run").out
    assert project.status()["evaluations"] == sum(project.calls().values()) <= 6
    assert not project.status()["done"]


def test_a_small_space_is_paid_for_once_and_the_run_says_when_none_is_left(project):
    space = 'n = { low = 1, high = 4, type = "integer" }\nc = { choices = ["a", true, 2.5] }'
    project.describe(space=space, budget=100, workers=3, method="auto")
    assert "No new point is left" in project.must("run").out
    assert len({(row["n"], row["c"]) for row in project.rows()}) == sum(project.calls().values()) == 12
    assert project.status()["done"] and project.status()["evaluations"] == 12


def test_slow_jobs_hold_up_no_other_worker(project):
    project.describe("if id % 10 == 0: hold()\nprint(value)", budget=30, workers=4)
    project.hold()
    project.start()
    wait_for(lambda: project.status()["evaluations"] == 27)
    assert project.status()["pending"] == 3


def test_a_terminal_gets_a_bar_even_if_it_states_no_size(project):
    project.describe(budget=2)
    screen, terminal = os.openpty()
    assert finish(project.start(stderr=terminal)).code == 0
    os.set_blocking(screen, False)
    assert "2/2 done, best" in os.read(screen, 1 << 16).decode()
    os.close(screen)
    os.close(terminal)
