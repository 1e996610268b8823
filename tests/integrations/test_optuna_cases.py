"""Optuna's own test cases for samplers."""

import pytest

from nkoray.integrations.optuna import Sampler

cases = pytest.importorskip("optuna.testing.pytest_samplers")

pytestmark = pytest.mark.filterwarnings("ignore:nkoray")


class TestSampler(
    cases.BasicSamplerTestCase, cases.RelativeSamplerTestCase, cases.MultiObjectiveSamplerTestCase
):
    @pytest.fixture
    def sampler(self):
        return lambda: Sampler(40)
