import functools

import pytest

from .support import METHODS, VARIANTS


@pytest.fixture(params=VARIANTS, ids=str)
def create(request):
    """Makes optimisers of each method, initialisation and topology."""
    return request.param


@pytest.fixture(params=METHODS, ids=str)
def create_plain(request):
    """Makes optimisers of each method."""
    return request.param


@pytest.fixture(params=[False, True], ids=["steps", "on_demand"])
def make(request, create):
    """Like `create`, in each schedule."""
    return functools.partial(create, asynchronous=request.param)
