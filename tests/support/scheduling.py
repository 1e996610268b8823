"""A pytest plugin: how `-n` deals the tests out to its workers."""

import pytest


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_make_scheduler(config, log):
    from xdist.scheduler import LoadScopeScheduling

    class Scheduling(LoadScopeScheduling):
        def _split_scope(self, nodeid):
            """A file's tests share its fixtures, and so a worker. Statistical tests are long and share nothing."""
            return nodeid if nodeid.startswith("tests/statistical/") else nodeid.partition("::")[0]

    return Scheduling(config, log) if config.getvalue("dist") == "loadfile" else None
