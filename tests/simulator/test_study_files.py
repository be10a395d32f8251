"""Study files and templates as people write them. Every error is reported before the first simulation."""

import codecs
import json
import random

import numpy as np
import pytest

import asktell
from asktell.config.study_file import load
from asktell.simulator.templates import Template, parse_placeholder
from tests.runner.support import table

TEMPLATED = 'templates = ["in.txt"]'


def bound(template, names):
    template.placeholders = {each: parse_placeholder(each, names, None) for each in template.braces()}
    return template


def refusal(project):
    reply = project.call("run")
    assert reply.code == 2 and not project.study.exists()
    return reply.err


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: f"# Größe\n{text}".encode("cp1252"),
    ],
)
def test_a_study_file_may_be_saved_in_any_way(project, saved):
    project.describe(None, directory="clean")
    clean = project.must("ask").out
    project.write("job.toml", saved(project.file.read_text().replace("clean", "other")))
    assert project.must("ask").out == clean


def test_a_code_page_is_not_guessed_where_it_matters(project):
    project.describe(space='size = { choices = ["groß", "klein"] }')
    project.write("job.toml", project.file.read_text().encode("cp1252"))
    assert "line 5: the text is not UTF-8" in refusal(project)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("budget", "budgte", "Did you mean 'budget'?"),
        ("budget = 6", "", "There is no budget"),
        ("budget = 6", 'budget = "6"', "budget must be a whole number"),
        ("seed = 1", "workers = 0", "workers must be at least 1"),
        ("seed = 1", "timeout = 5", "belongs under [simulator]"),
        ("seed = 1", "x0 = { x = 0.0, y = 7.0 }", "outside the space"),
        ("seed = 1", "seed = 1\nseed = 2", "line 4"),
        ('"jde"', '"JDE"', "Did you mean 'jde'?"),
        ("[simulator]", "workers = 2\n[simulator]", "parameters.workers: This key belongs at the top"),
        ("[simulator]", "[options]\npopulation = 9\n[simulator]", "population_size"),
        ("[simulator]", "[simulater]", "Did you mean 'simulator'?"),
        ("x = { low", "x = { lo", "parameters.x: Unknown key 'lo'"),
        ("x = { low = -1.0", "x = { low = 2.0", "parameters.x: The bounds (2.0, 1.0) are reversed"),
        ("x = { low = -1.0", "x = { low = -inf", "finite"),
        ("x = { low", "x = { log = true, low", "log scale"),
        ("x = { low", 'x = { type = "int", low', "Did you mean 'integer'?"),
        ("x = { low = -1.0, high = 1.0 }", "x = [-1, 1]", "Write either"),
        ("x = {", "value = {", "'value' would collide"),
        ("command = [", 'command = "sim -b" #', "list of strings"),
        ("command = [", "command = [] #", "first word"),
        ("command = [", 'keep = "best"\ncommand = [', "simulator.keep"),
        ("command = [", 'files = ["modles"]\ncommand = [', "'modles' does not exist"),
        ("command = [", 'files = ["."]\ncommand = [', "copied into itself"),
        ("command = [", 'templates = ["."]\ncommand = [', "Is a directory"),
        ("command = [", 'command = ["./sim.py"] #', "not executable"),
        ('"sim.py"', '"sim.py", "{{z}}"', "command: Cannot fill {{z}}"),
        ("#end", '[objective]\npattern = "a\\s"', "single quotes"),
        ("#end", "[objective]\npattern = '(a'", "not a regular expression"),
        ("#end", "[objective]\npattern = 'a'\nkey = 'b'", "not both"),
        ("#end", "[objective]\nfile = '../out.txt'", "outside the run directory"),
        ("#end", "[objective]\nfile = '/tmp/out.txt'", "outside the run directory"),
        ("#end", "[constraints.g]\npattern = 'a'", "a min, a max or both"),
        ("#end", "[constraints.g]\npattern = 'a'\nmin = 2\nmax = 1", "above max"),
        ("#end", "[constraints.g]\nmin = 2", "Say where it is read from"),
        ("#end", "[outputs.x]\npattern = 'a'", "'x' would collide"),
    ],
)
def test_an_error_is_named(project, old, new, words):
    project.describe(rest="#end")
    project.edit(old, new)
    assert words in refusal(project)


def test_several_errors_are_reported_at_once(project):
    project.write("in.txt", "a = {{x}}\nb = {{yy}}\nc = {{x:d}}")
    project.describe(simulator=TEMPLATED)
    project.write("sim.py", "print(1)")
    words = refusal(project)
    assert "3 problems" in words and "No template or argument uses 'y'" in words
    assert "in.txt, line 2: Cannot fill {{yy}}" in words and "Did you mean 'y'?" in words
    assert "in.txt, line 3: Cannot fill {{x:d}}" in words


def test_a_parameter_outside_the_templates_is_only_a_warning_if_the_script_reads_params_json(project):
    project.write("in.txt", "{{x}}")
    project.describe(simulator=TEMPLATED, budget=1)
    assert "warning: No template or argument uses 'y'" in project.must("run").err


def test_an_input_that_is_not_copied_and_shell_syntax_get_warnings(project):
    project.write("mesh.dat", "")
    project.describe(budget=1)
    project.edit('"sim.py"', '"sim.py", "mesh.dat", ">", "out"')
    words = project.must("run").err
    assert "mesh.dat, which is not copied" in words and "No shell runs the command" in words


def test_a_missing_file_or_simulator_is_named(project):
    assert "Cannot read" in refusal(project)
    project.describe(None)
    assert "no simulator to run" in refusal(project)
    assert project.status() == {
        "evaluations": 0, "failed": 0, "pending": 0, "budget": 6, "done": False, "best": None
    }  # fmt: skip
    assert project.must("export").out.startswith("id,status,x,y,value,")


def test_x0_is_asked_first(project):
    project.describe(None, rest="[[x0]]\nx = 0.5\ny = 1\n[[x0]]\nx = 0\ny = 0")
    assert [row["x"] for row in table(project.must("ask", "-n", 2).out)] == ["0.5", "0.0"]


def test_limits_of_size_are_refused(project):
    project.describe(space="\n".join(f"p{n} = {{ low = 0, high = 1 }}" for n in range(10_001)))
    assert "10,000" in refusal(project)
    project.describe(simulator=TEMPLATED)
    for name, words in (("in.txt", "larger than 64 MiB"), ("job.toml", "larger than 16 MiB")):
        with open(project.home / name, "wb") as file:
            file.truncate(1 << 34)
        assert words in refusal(project)


def test_files_from_elsewhere_land_inside_the_run_directory(project):
    outside = project.write("in.txt", "{{x}} {{y}}")
    project.write("shared/deck.txt", "{{x}}")
    project.file = project.write("deep/job.toml", "")
    (project.home / "deep/linked").symlink_to(project.home / "shared")
    project.describe(simulator='templates = ["../in.txt", "linked/deck.txt"]\nfiles = ["linked"]', budget=1)
    project.file.write_text((project.home / "job.toml").read_text().replace("sim.py", "../sim.py"))
    project.must("run")
    [run] = (project.home / "deep/job.study/runs").iterdir()
    x, y = json.loads((run / "params.json").read_text()).values()
    assert ((run / "in.txt").read_text(), (run / "linked/deck.txt").read_text()) == (f"{x} {y}", str(x))
    assert (outside.read_text(), (project.home / "shared/deck.txt").read_text()) == ("{{x}} {{y}}", "{{x}}")


def test_numpy_scalars_go_into_a_template_as_plain_numbers():
    space = {
        "r": asktell.Real(np.float32(0.1), np.float64(1e-5) ** -4, log=True),
        "n": asktell.Integer(np.int32(1), np.int64(10**9)),
        "c": asktell.Choice(np.array([2, 3])),
    }
    for p in asktell.create("jde", space, budget=20, seed=0).ask().params:
        r, n, c = bound(Template("{{r}} {{n}} {{c}}"), p).fill(p).split()
        assert (float(r), int(n), int(c)) == tuple(p.values())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_template_keeps_its_encoding_and_line_ends(encoding):
    params = {"größe": 2, "on": True}
    filled = (
        bound(Template.from_bytes("5 µF\r\n{{größe:.1f}}\r{{on}}".encode(encoding)), params)
        .as_file(params)
        .data
    )
    assert filled == "5 µF\r\n2.0\rtrue".encode(encoding)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_mangled_study_files_are_read_or_refused_and_never_crash(project):
    project.write("in.txt", "{{x}} {{y}} {{c}}")
    project.write("lab.csv", "u\n1\n")
    space = """x = { low = 1, high = 2, log = true }
        y = { low = 0, high = 3, type = 'integer', step = 1 }
        c = { choices = [1], ordered = true, unit = 'm' }"""
    rest = """
        retries = 1
        env = { A = '{{x / 2}}' }
        stdin = 'in.txt'
        exit_codes = [0]
        fail_if = 'a'
        [tables.t]
        after = 'a'
        columns = ['u']
        [data.lab]
        file = 'lab.csv'
        [outputs.o]
        formula = 'x + lab.u[0] + max(t.u)'
        unit = 'm'
        [objective]
        file = 'o'
        key = 'a'
        [constraints.g]
        pattern = 'g'
        min = 1
        [options]
        init = 'lhs'
    """
    project.describe(space=space, simulator=f"{TEMPLATED}\nfiles = []", rest=rest, directory="d", target=1.0)
    lines = ["x0 = { x = 1, y = 1, c = 1 }", *project.file.read_text().splitlines()]
    values = [
        "''",
        "'a'",
        "[]",
        "[1]",
        "['']",
        "[[1]]",
        "[{}]",
        "{}",
        "{ a = 1 }",
        "-1",
        "1e999",
        "nan",
        "true",
    ]
    values += [
        "2020-01-01",
        "9" * 400,
        '"\\u0000"',
        '["\\u0000"]',
        "'~nobody_at_all'",
        f"['{'a' * 5000}']",
        "0.5",
    ]
    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        mangled = list(lines)
        for _ in range(rng.randint(1, 2)):
            place, value = rng.randrange(len(lines)), rng.choice(values)
            line, cut = mangled[place], rng.random()
            signs = [at for at, sign in enumerate(line) if sign == "="] or [0]
            sign = rng.choice(signs)
            if line.startswith("["):
                mangled[place] = rng.choice(["", f"[{line}]", f"{line[1:-1]} = {value}"])
            elif cut < 0.1:
                mangled[place] = line[: rng.randrange(len(line) + 1)]
            else:
                after = line[sign:].partition(",")[2] if sign != signs[0] else ""
                mangled[place] = f"{line[:sign]}= {value}" + (
                    f",{after}" if after else " }" * (sign != signs[0])
                )
        project.write("job.toml", "\n".join(mangled))
        try:
            outcomes.add(type(load(project.file, to_run=True).simulator).__name__)
        except asktell.AskTellError:
            outcomes.add("refused")
    assert outcomes == {"Simulation", "refused"}
