import pytest


def leaves(item):
    if isinstance(item, dict):
        return leaves(list(item.items()))
    return [leaf for each in item for leaf in leaves(each)] if isinstance(item, list | tuple) else [item]


@pytest.fixture
def assert_same():
    """Compares nested lists and dicts, but for the last bit, which depends on the machine's exponential."""

    def compare(now, then):
        assert leaves(now) == [
            pytest.approx(each, rel=1e-14, abs=0, nan_ok=True) if isinstance(each, float) else each
            for each in leaves(then)
        ]

    return compare
