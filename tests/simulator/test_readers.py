"""Numbers out of what simulators write."""

import contextlib
import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell.simulator import readers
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
            patch.setattr(readers, name, size)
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
