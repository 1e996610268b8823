"""A pytest plugin: the order of the tests, how `-n` deals them out, and the Ray cluster that they share."""

import gc
from contextlib import ExitStack

import pytest

# Tests that use one of these fixtures run in a row on one worker, so it starts only once.
_SHARED = ("embedded_ray", "mlflow_server")
_NEXT = pytest.StashKey[pytest.Item | None]()


def pytest_configure():
    """With Ray, MLflow and the rest loaded, collecting as often as Python does takes a sixth of the time."""
    gc.set_threshold(50_000, 20, 20)


def pytest_collection_finish():
    gc.freeze()


@pytest.hookimpl(tryfirst=True)  # Before xdist reads the groups.
def pytest_collection_modifyitems(items):
    """The long stretches come first, so that short files fill the end and no worker waits."""
    slow_files = {item.path for item in items if item.get_closest_marker("slow")}

    def shared(item):
        if group := item.get_closest_marker("xdist_group"):
            return group.args[0]
        if item.get_closest_marker("own_cluster"):
            return None
        return next((name for name in _SHARED if name in item.fixturenames), None)

    for item in items:
        if name := shared(item):
            item.add_marker(pytest.mark.xdist_group(name))
    items.sort(key=lambda item: (shared(item) is None, shared(item) or "", item.path not in slow_files))


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadGroupScheduling

    class Scheduling(LoadGroupScheduling):
        def _split_scope(self, nodeid):
            """A file's tests share its fixtures, and so a worker. Statistical tests are long and share nothing."""
            group = super()._split_scope(nodeid)
            if group != nodeid or nodeid.startswith("tests/statistical/"):
                return group
            return nodeid.partition("::")[0]

    if config.getvalue("dist") != "loadgroup":
        return None
    config.option.loadscopereorder = False
    return Scheduling(config, log)


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_teardown(item, nextitem):
    item.config.stash[_NEXT] = nextitem


@pytest.fixture(scope="session")
def _ray_connection():
    with ExitStack() as connection:
        yield connection


@pytest.fixture(scope="module")
def embedded_ray(_ray_connection, pytestconfig):
    """An embedded cluster of four CPUs, which studies and grids in this process attach to.

    It is handed on from file to file, and ends before a test that does not ask for it.
    """
    from nkoray.cluster.connection import connect, will_embed

    if will_embed(None):
        _ray_connection.enter_context(connect(cpus=4))
    yield
    following = pytestconfig.stash[_NEXT]
    if following is None or "embedded_ray" not in following.fixturenames:
        _ray_connection.close()
