"""A pytest plugin: `--seed-set N` runs the tests on other random streams than their seeds name.

A seeded study takes another path under another processor's rounding, so a test must hold for any seed.
Only this process is shifted. Tests that are marked `slow` or `pinned` therefore keep their streams.
"""

import pytest

from nkoray import streams
from nkoray.space.design import maximin_design

_APART = 2**64  # Beyond every seed that a test names.


def pytest_addoption(parser):
    parser.addoption(
        "--seed-set", type=int, default=0, metavar="N", help="run in-process studies on other seeds (0: none)"
    )


@pytest.hookimpl(wrapper=True)
def pytest_runtest_protocol(item):
    """Not a fixture, so that a module's fixtures are built on the same streams as its tests."""
    shift, rng = _APART * _seed_set(item), streams._rng
    if item.config.getoption("seed_set"):
        maximin_design.cache_clear()  # It is kept by seed, so a pinned test would get a shifted design.
    with pytest.MonkeyPatch.context() as patch:
        if shift:
            patch.setattr(streams, "_rng", lambda seed, *key: rng(int(seed) + shift, *key))
        return (yield)


@pytest.fixture
def seed_set(request):
    """The option's value, for a test that draws its own data: `np.random.default_rng([seed_set, 7])`."""
    return _seed_set(request.node)


def _seed_set(item):
    is_pinned = item.get_closest_marker("pinned") or item.get_closest_marker("slow")
    return 0 if is_pinned else item.config.getoption("seed_set")
