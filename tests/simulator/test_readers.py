"""Numbers out of what simulators write."""

import contextlib
import re
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import asktell
from asktell.simulator import logs
from asktell.simulator.patterns import Pattern
from asktell.simulator.readers import Reader, Unreadable

ANY = Reader(pattern=r"f\s*=\s*(\S+)")
DIGITS = Reader(pattern=r"f\s*=\s*([-\d.]+)")
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    directory = tmp_path_factory.mktemp("run")

    def read(reader, content):
        (directory / reader.file).write_bytes(content if isinstance(content, bytes) else content.encode())
        return reader.number(directory)

    return read


@pytest.mark.parametrize(
    ("text", "number"),
    [
        ("2.5D+03", 2500),
        ("2.5d3", 2500),
        ("-.25E-01", -0.025),
        ("1.Q+02", 100),
        ("0.5-123", 0.5e-123),
        ("7.", 7),
        ("\N{MINUS SIGN}3.5", -3.5),
        ("\x1b[32m4.5\x1b[0m", 4.5),
    ],
)
def test_numbers_as_programs_spell_them(read, text, number):
    assert read(Reader(), f"log\n {text} \n\n") == read(ANY, f"f = 1\nf = {text}\n") == number
    assert read(DIGITS, f"f = 1\nf = {text}\n") == number


@pytest.mark.parametrize("text", ["********", "NaN", "-Infinity", "1e999"])
@pytest.mark.parametrize("reader", [ANY, DIGITS])
def test_a_field_without_a_number_is_a_failure_and_not_an_earlier_value(read, reader, text):
    with pytest.raises(Unreadable, match="not a plain finite number"):
        read(reader, f"f = 1.5\nf = {text}\ndone")


@pytest.mark.parametrize(
    "text", ["", "1.5k", "1.2.3", "12***", "1,234", "1 2", "1_000", "2020-123", "1.5E+", "٣"]
)
def test_what_is_not_plainly_one_number_is_a_failure(read, text):
    with pytest.raises(Unreadable):
        read(Reader(), text)


def test_banners_and_neighbouring_fields_do_not_disturb_a_number(read):
    assert read(DIGITS, "f = 1.5\n*******\n*** done ***, g = NaN") == 1.5
    assert read(DIGITS, "f = 1.5, g = 2") == read(ANY, "f = 1.5, g = 2") == read(ANY, "f = 1,5") == 1.5
    assert read(Reader(pattern=r"f =(.{6})"), "f =12.50013.200") == 12.5
    assert read(Reader(pattern=r"f =(.{6})"), "f =12.500-100.2") == 12.5


def test_json_by_key(read):
    assert read(Reader(key="a.1.b"), '{"a": [0, {"b": 2.5}]}') == 2.5
    assert read(Reader(key="a.b"), 'starting\n{"a.b": "3D0"}\n') == 3
    for text in (
        '{"a": true}',
        '{"a": null}',
        '{"b": 1}',
        '{"a": 1',
        "[" * 10**5,
        '{"a": NaN}',
        '{"a": [1]}',
    ):
        with pytest.raises(Unreadable):
            read(Reader(key="a"), text)


@seeded
@given(
    st.floats(allow_nan=False, allow_infinity=False),
    st.sampled_from(ENCODINGS),
    st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    st.sampled_from("eEdD"),
    st.integers(0, 900),
    st.integers(0, 900),
)
def test_the_last_match_is_found_wherever_the_windows_fall(
    read, number, encoding, end, letter, before, after
):
    spelt = f"{number:.17e}".replace("e", letter)
    lines = ["f = 1", *["25 °C, step"] * before, f"f = {spelt}", *["25 °C, step"] * after, spelt, ""]
    with pytest.MonkeyPatch.context() as patch:
        for name, size in (("_WINDOW_BYTES", 2000), ("_OVERLAP_BYTES", 800), ("_EDGE_CHARACTERS", 50)):
            patch.setattr(logs, name, size)
        content = end.join(lines).encode(encoding)
        assert read(ANY, content) == read(DIGITS, content) == read(Reader(), content) == number


@seeded
@given(st.binary() | st.text('f= \n\r.-+eD019*,{}[]":a\0\ufeff').map(str.encode))
def test_any_bytes_give_a_finite_number_or_a_reason(read, content):
    for reader in (Reader(), ANY, DIGITS, Reader(key="a.0")):
        with contextlib.suppress(Unreadable):
            assert abs(read(reader, content)) < float("inf")


def test_a_large_log_is_searched_in_little_memory(tmp_path):
    with open(tmp_path / "stdout.log", "wb") as log:
        log.write(b"f = 2.5\n" + b"step\n" * 100)
        log.truncate(100 << 20)
    tracemalloc.start()
    try:
        assert ANY.number(tmp_path) == 2.5
        assert tracemalloc.get_traced_memory()[1] < 10 << 20
    finally:
        tracemalloc.stop()


IN_NEWTONS = r"drag = ([\d.]+) N"


@pytest.mark.parametrize(
    "value",
    [
        "NaN",
        "-nan(ind)",
        "+Inf",
        "-1.#IND",
        "*******",
        "#####",
        "undefined",
        "n/a",
        "---",
        "-3.5",
        "1.5e-3",
        " 2",
        "0,5",
    ],
)
@pytest.mark.parametrize(
    "pattern", [IN_NEWTONS, r"drag = (?P<value>\d+\.\d) N$", r"(?i)DRAG = (\d\d\.\d)\s+n"]
)
def test_a_last_report_that_the_pattern_cannot_match_is_a_failure_that_shows_it(read, pattern, value):
    with pytest.raises(Unreadable, match=re.escape(value.strip())):
        read(Reader(pattern=pattern), f"step 1: drag = 99.5 N\nstep 2: drag = {value} N\nfinished\n")


@pytest.mark.parametrize(
    ("pattern", "first", "last"),
    [
        (r"drag =\s+(\S+)", "drag =  99.5", "drag =*******"),
        (r"drag =\s+(\S+)", "drag =  99.5", "drag =-123.45"),
        (r"drag\s+([\d.]+)", "drag   99.5", "drag*******"),
        (r"drag\s+([\d.]+)", "drag   99.5", "drag   diverged"),
        (IN_NEWTONS, "drag = 99.5 N", "final drag = NaN"),
        (IN_NEWTONS, "drag = 99.5 N", "drag = 12"),
        (IN_NEWTONS, "drag = 99.5 N", "drag = "),
        (IN_NEWTONS, "drag = 99.5 N", "drag = did not converge"),
        (r"drag = ([\d.]+)", "drag = 99.5", "drag = unstable"),
        (r"drag = (\S+)", "drag = 99.5", "drag = solver blew up"),
        (r"drag = (\S+)", "drag = 99.5", "final drag = could not be computed"),
        (r"([\d.]+) N", "drag = 99.5 N", "in the end NaN N"),
        (r"([\d.]+) N", "drag = 99.5 N", "drag = **** N"),
        (r"(?<=drag = )[\d.]+", "drag = 99.5", "drag = nan"),
        (r"(?:drag|lift): ([\d.]+)", "drag: 99.5", "drag: null"),
        (r"drag.*?([\d.]+)", "drag is 99.5", "drag is NaN"),
        (r"drag\D+([\d.]+)", "drag is 99.5", "drag is NaN\nlift is 3"),
        (r"^ *([\d.]+)$", "   99.5", "*******"),
        (r"^ *([\d.]+)$", "   99.5", "  -12.5"),
        (r"^ *\d+ +([\d.]+) +\S+$", "  1  99.5  3.0", "  2  NaN  3.0"),
        (r"volume\n\s*([\d.]+)", "volume\n\n  99.5", "volume\n\n  NaN"),
        (r"cl = \S+ cd = ([\d.]+)", "cl = 1.0 cd = 99.5", "cl = NaN cd = NaN"),
        (r"cl = [\d.]+ cd = ([\d.]+)", "cl = 1.0 cd = 99.5", "cl = NaN cd = NaN"),
        (r"cl = \d+\.\d+ cd = (\S+)", "cl = 1.0 cd = 99.5", "cl = -1.0 cd = 3.5"),
        (r"step \d+ cd = (\S+)", "step 99 cd = 99.5", "step *** cd = 3.5"),
        (r"loss ([\d.]+) acc [\d.]+", "loss 99.5 acc 0.3", "loss nan acc nan"),
        (r"loss (\S+) acc [\d.]+$", "loss 99.5 acc 0.3", "loss 3.5 acc 1.0e-05"),
        *(
            (r"drag: (\d[\d.]+)", "drag: 99.5", f"drag: {last}")
            for last in ("[nan]", "np.float64(nan)", ".nan", "NaN32", "NA_real_", "#DIV/0!", "(2.5,0.1)")
        ),
    ],
)
def test_an_older_report_never_stands_in_for_the_last(read, pattern, first, last):
    assert read(Reader(pattern=pattern), f"{last}\n{first}\n") == 99.5
    for filler in ("", "a long line of the log\n" * 50_000):
        with pytest.raises(Unreadable):
            read(Reader(pattern=pattern), f"{first}\n{filler}{last}\n")


@pytest.mark.parametrize(
    "remark",
    [
        "drag   lift   error",
        "drag\n*******",
        "*** end of drag ***",
        "Note: drag = force along the flow",
        "drag = 0.5 * rho * v^2 * cd * area",
        "drag = v(1)*2",
        "compute drag = true",
        "max_drag = inf",
        "print drag",
        "drag: written to forces.dat",
        "drag = NaN lbf at node 6",
        "the drag was computed without error, see info.txt",
    ],
)
@pytest.mark.parametrize(
    "pattern", [IN_NEWTONS, r"drag[ =]+([\d.]+) N", r"([\d.]+) N$", r"^drag\s*=\s*(\S+) N"]
)
def test_a_label_in_a_header_an_echo_or_a_remark_fails_nothing(read, pattern, remark):
    assert read(Reader(pattern=pattern), f"{remark}\ndrag = 99.5 N\n{remark}\n") == 99.5


def test_a_pattern_may_pick_one_of_several_lines_and_pass_over_a_remark(read):
    assert read(Reader(pattern=r"s = (\S+) at 5"), "s = 1.5 at 5\ns = 2.5 at 6\ns = NaN at 7") == 1.5
    assert read(Reader(pattern=r"s = (\S+) at \d$"), "s = 1.5 at 5\ns = 2.5 at 0.5") == 1.5
    assert read(Reader(pattern=r"drag = (\S+)"), "drag = 1.5\nNote: drag = pressure + friction") == 1.5
    assert read(Reader(pattern=r"drag\s+(\S+)"), "drag 1.5\nThe drag was written to a file.") == 1.5
    assert read(Reader(pattern=r"^ *([\d.]+)$"), "  1.5\n" + "*" * 60) == 1.5


@pytest.mark.parametrize(
    "token",
    ["0,5", "-1.#IND", "1.#INF00", "1,234.5", "1.234,5", "12,250,000", "1'000", "1.2.3", "4.7k",
     "4k7", "10meg", "0x1F", "1/2", "12:30", "1.5+2.0j", "1.5×10^3", "2^10", "1.5E+",
     "1m30.5s", "1.5*^3", "1.5(3)e-3", "0.5*rho*v^2"],
)  # fmt: skip
@pytest.mark.parametrize("pattern", [r"f = ([-+\d.]+)", r"f = (-?\d+)", r"f = ([-+\d.eE]+)"])
def test_a_part_of_a_token_is_a_failure_that_shows_the_whole(read, pattern, token):
    with pytest.raises(Unreadable, match=re.escape(token)):
        read(Reader(pattern=pattern), f"f = 7\nf = {token}\n")


@pytest.mark.parametrize("token", ["0,5", "1,234.5", "1.#INF00", "1/2"])
def test_so_is_the_end_of_one(read, token):
    with pytest.raises(Unreadable, match=re.escape(token)):
        read(Reader(pattern=r"([\d.]+) N"), f"f = {token} N\n")


@pytest.mark.parametrize(
    ("pattern", "line", "number"),
    [
        (r"([\d.]+) N", "f = -3.5 N", -3.5),
        (r"([\d.]+) N", "f = 1.5e-3 N", 1.5e-3),
        (r"f.*([\d.]+)", "f = 123.75", 123.75),
        (r"f = (\d+)", "f = 12.75", 12.75),
        (r"f = ([\d.]+)", "So f = 99.5.", 99.5),
        (r"f = ([\d.]+)", "f = 12.5dB", 12.5),
        (r"f = ([\d.]+)", "f = 1.5,2.5", 1.5),
        (r"f = ([\d.]+)", "f = 3,4,5", 3),
        (r"([\d.]+)$", "1.250-2.500", -2.5),
        (r"(\d+)$", "run-5", 5),
        (r"f = -([\d.]+)", "f = -3.5", 3.5),
        (r"^(\d+),", "3,5", 3),
        (r",(\d+)$", "3,5", 5),
        (r"f = ([\d.]+)k", "f = 4.7k", 4.7),
        (r"^.{6}(.{6})", "12.50013.20014.100", 13.2),
    ],
)
def test_a_number_is_read_whole_unless_the_pattern_says_where_it_ends(read, pattern, line, number):
    assert read(Reader(pattern=pattern), line) == number


@pytest.mark.parametrize(
    ("text", "output"),
    [
        ("007", "007"),
        ("12345678901234567890", "12345678901234567890"),
        ("0.50", 0.5),
        ("0", 0.0),
        ("NaN", "NaN"),
    ],
)
def test_an_output_that_is_a_code_stays_text(tmp_path, text, output):
    (tmp_path / "stdout.log").write_text(f'f = {text}\n{{"f": "{text}"}}')
    assert repr(ANY.anything(tmp_path)) == repr(output)
    assert Reader(key="f").anything(tmp_path) == text


@pytest.mark.parametrize(
    ("line", "output"),
    [('w = "3D1"', "3D1"), ("w = '1E5'", "1E5"), ("w = 3D1", 30.0), ('<a w = "1.5D+01"/>', 15.0)],
)
def test_a_name_in_quotation_marks_stays_text(tmp_path, line, output):
    (tmp_path / "stdout.log").write_text(line)
    assert Reader(pattern=r"""w = ["']?([\w.+]+)""").anything(tmp_path) == output


def test_json_strings_are_stored_as_text_and_still_serve_formulas(project):
    quantities = """
        [objective]
        formula = 'version * 2 if w == "3D1" else 0'
        [outputs]
        w = { key = "w" }
        version = { key = "version" }
    """
    script = """print('{"w": "3D1", "version": "1.10"}')"""
    project.describe(script, simulator='keep = "failed"', rest=quantities, budget=2)
    project.must("run")
    project.edit("* 2", "* 4")
    project.must("run", "--force")
    rows = asktell.history(project.study)
    assert {(row["w"], row["version"], row["value"]) for row in rows} == {("3D1", "1.10", 4.4)}
    assert project.rows()[0]["w"] == "'3D1"  # Or a spreadsheet, and `add`, would take it for a number.
    project.must("add", project.write("more.csv", "x,y,w,version\n0.5,0.5,'3D1,2\n"))
    assert [asktell.history(project.study)[-1][name] for name in ("w", "value")] == ["3D1", 8]


@pytest.mark.parametrize("filler", ["7", "7.", " ", "x", "*", "f=", "1,", "nan" + " " * 17, "\x1b[1"])
def test_a_line_of_200_000_characters_does_not_hang_a_reader(read, filler):
    line = filler * (200_000 // len(filler))
    for pattern in (
        r"g = (\S+) N",
        r"([\d.]+) N",
        r"(\S+) N",
        r"\s*g =\s*([-+]?\d+\.?\d*) N",
        r".*g = (.*) N",
    ):
        with contextlib.suppress(Unreadable):
            assert read(Reader(pattern=pattern), f"{line}!\ng = 2.5 N\n{line}!\n") == 2.5
    with pytest.raises(Unreadable):
        read(Reader(), f"{line}!")


def test_the_end_of_a_huge_line_is_not_taken_for_its_number(read):
    assert read(Reader(), "0." + "3" * 200_000) == 1 / 3
    with pytest.raises(Unreadable):
        read(Reader(), "x" + "0" * 3_000_000 + "5")


@seeded
@given(
    st.text("f=1. \nN", max_size=40),
    st.sampled_from([r"\s*f=(\S+)\s", r"(\S+) N", r".*?(\d+)", r"(\d*)\.", r"(?i)n+(.)"]),
)
def test_the_guard_against_quadratic_time_changes_no_match(text, pattern):
    plain = [match.span() for match in re.finditer(pattern, text, re.MULTILINE)]
    assert [match.span() for match in Pattern(pattern).matches(text)] == plain
