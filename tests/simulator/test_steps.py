"""Several programs in a row, their standard input and environment, and what counts as a failure."""

import pytest


def describe(project, simulator, **settings):
    project.describe(None, **{"budget": 2, "space": "x = { low = 0.0, high = 1.0 }"} | settings)
    project.write("job.toml", f"{project.file.read_text()}\n[simulator]\n{simulator}")


def test_steps_run_in_order_with_their_input_and_environment(project):
    project.write("keys.txt", "{{x}}\n")
    describe(
        project,
        """
        steps = [
            { command = ["sh", "-c", "cat > first; echo one"], stdin = "keys.txt" },
            ["sh", "-c", "echo $TWICE $THREADS >> first"],
            { command = ["awk", "{ sum += $1 + $2 } END { printf \\"%.17g\\", sum }"], stdin = "first" },
        ]
        env = { TWICE = "{{2 * x}}", THREADS = 4 }
        """,
    )
    project.must("run")
    for row in project.rows():
        assert float(row["value"]) == pytest.approx(3 * float(row["x"]) + 4)
        assert (project.study / row["directory"] / "stdout.log").read_text().startswith("one\n")


def test_stdin_may_stand_beside_command_and_is_watched_like_a_template(project):
    project.write("keys.txt", "{{x}}")
    describe(project, 'command = ["cat"]\nstdin = "keys.txt"')
    project.must("run")
    assert all(row["value"] == row["x"] for row in project.rows())
    project.write("keys.txt", "-{{x}}")
    assert "keys.txt was edited" in project.call("run").err


def test_a_step_may_build_the_program_of_the_next(project):
    project.write("source", "#!/bin/sh\necho {{x}}\n")
    describe(project, 'steps = [["install", "source", "model"], ["./model"]]\ntemplates = ["source"]')
    project.must("run")
    assert all(row["value"] == row["x"] for row in project.rows())


def test_a_step_that_fails_is_named_and_ends_the_attempt(project):
    describe(
        project,
        'steps = [["sh", "-c", "ls >&2"], ["sh", "-c", "echo no mesh; echo -; exit 3"], ["touch", "late"]]',
    )
    project.call("run")
    assert {row["reason"] for row in project.rows()} == {"exit code 3 in step 2 (sh): no mesh"}
    assert not list(project.study.rglob("late"))


def test_all_steps_share_one_time_out(project):
    describe(
        project,
        'steps = [["sleep", "0.7"], ["sleep", "0.7"], ["sleep", "0.7"], ["echo", "1"]]\ntimeout = 1',
        budget=1,
    )
    project.call("run")
    assert project.rows()[0]["reason"] == "timed out after 1 s"


def test_exit_codes_and_fail_if_say_what_has_failed(project):
    script = """
        print("it did not converge" * (id == 3)); print("FATAL" * (id == 4), file=sys.stderr)
        print(7); sys.exit(id % 3)
    """
    project.describe(script, simulator="exit_codes = [0, 1]\nfail_if = ['did not conv', '^FATAL']", budget=5)
    project.must("run")
    assert [row["value"] or row["reason"] for row in project.rows()] == [
        "7.0", "7.0", "exit code 2: 7", "fail_if matches: it did not converge", "fail_if matches: FATAL"
    ]  # fmt: skip


@pytest.mark.parametrize(
    ("old", "new"), [('A = "1"', 'A = "2"'), ('env = { A = "1" }', ""), ('"2"]]', '"3"]]'), ("[0]", "[0, 1]")]
)
def test_a_change_in_how_the_programs_run_needs_force(project, old, new):
    describe(project, 'steps = [["true"], ["echo", "2"]]\nenv = { A = "1" }\nexit_codes = [0]')
    project.must("run")
    project.edit(old, new)
    reply = project.call("run")
    assert reply.code == 2 and "--force" in reply.err


@pytest.mark.parametrize(
    ("simulator", "words"),
    [
        ('command = ["true"]\nsteps = [["true"]]', "but not both"),
        ('steps = ["gmsh", "-2"]', "List commands"),
        ('steps = [["true"], ["sovler"]]', "step 2: The program 'sovler' was not found"),
        ('steps = [["true"], ["./sovler"]]', "was not found"),
        ('steps = [{ command = ["cat"], stdinn = "a" }]', "Did you mean 'stdin'?"),
        ('steps = [["cat"]]\nstdin = "a"', "it belongs to one"),
        ('command = ["cat"]\nstdin = "kyes.txt"', "'kyes.txt' does not exist"),
        ('command = ["true"]\nenv = { A = "{{z}}" }', "env.A: Cannot fill {{z}}"),
        ('command = ["true"]\nenv = { A = [1] }', "must be text"),
        ('command = ["true"]\nenv = { PATH = "/nowhere" }', "was not found"),
        ('command = ["true"]\nexit_codes = 1', "such as [0, 1]"),
        ('command = ["true"]\nfail_if = "(a"', "not a regular expression"),
        ('command = ["true"]\nfail_if = "error|"', "every attempt would fail"),
    ],
)
def test_an_error_is_named(project, simulator, words):
    describe(project, simulator)
    reply = project.call("run")
    assert reply.code == 2 and words in reply.err and not project.study.exists()
