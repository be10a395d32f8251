"""The command line for cmd.exe, which can be looked at on any system."""

import pytest

from asktell.system import batch_files


def test_all_but_plain_words_are_quoted():
    line = batch_files.command_line("cmd.exe", [r"C:\a&b\run.bat", "-1e-05", "a&b", "c=d", ""])
    assert line == r'''"cmd.exe" /d /v:off /s /c ""C:\a&b\run.bat" -1e-05 "a&b" "c=d" """ '''.strip()


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        (["run.bat", '5" pipe'], "a double quote"),
        (["run.bat", "%PATH%"], "a percent sign"),
        (["run.bat", "a\nb"], "a line end"),
        (["run.bat", "x" * 9000], "8,000 characters"),
        (["100%/run.bat"], "percent sign in the path"),
    ],
)
def test_what_cmd_cannot_carry_is_refused_by_name(command, cause):
    with pytest.raises(ValueError, match=cause):
        batch_files.command_line("cmd.exe", command)


@pytest.mark.parametrize("name", ["run.bat", "RUN.CMD", "run.bat. ."])
def test_every_spelling_of_a_batch_file_is_known(name):
    assert batch_files.is_batch_file(name) and not batch_files.is_batch_file(f"{name}.exe")
