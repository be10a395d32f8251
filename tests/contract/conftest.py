import functools

import pytest

from .support import BRIEF_MODELS, METHODS, VARIANTS


@pytest.fixture(params=VARIANTS, ids=str)
def create(request):
    """Makes optimisers of each method, initialisation and topology."""
    return request.param


@pytest.fixture(params=[variant for variant in VARIANTS if not variant.as_printed], ids=str)
def create_scale_free(request):
    """Like `create`, without the variants that follow a paper's text."""
    return request.param


@pytest.fixture(params=METHODS, ids=str)
def create_plain(request):
    """Makes optimisers of each method."""
    return request.param


@pytest.fixture(params=[False, True], ids=["steps", "on_demand"])
def make(request, create):
    """Like `create`, in each schedule."""
    return functools.partial(create, asynchronous=request.param)


@pytest.fixture(autouse=True, scope="package")
def brief_models():
    """Like a small population, this lets a short run of `auto` pass from its models to other searches."""
    with pytest.MonkeyPatch.context() as patch:
        for name, value in BRIEF_MODELS.items():
            patch.setattr(name, value)
        yield
