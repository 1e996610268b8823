import numpy as np
import pandas as pd
import pytest

from nkoray import InputError, Samples
from nkoray.readers.results import read_outputs
from nkoray.readers.samples import MOST_KEPT, Digest


@pytest.mark.parametrize("given", [[1, 2], (n for n in (1, 2)), pd.Series([1, 2]), np.array([1, 2], "uint8")])
def test_any_row_of_numbers_will_do(given):
    assert Samples(given).values.tolist() == [1, 2]


@pytest.mark.parametrize("given", [3.0, ["slow"], [[1, 2], [3, 4]], [[1], [2, 3]], None, "12", {1: 5.0}])
def test_anything_else_is_refused(given):
    with pytest.raises(InputError, match="Samples takes"):
        Samples(given)


def test_an_output_that_is_no_number_says_why():
    outputs = read_outputs({"gaps": Samples([1, np.nan]), "bare": [1, 2, 3]})
    assert "nan among its samples" in outputs["gaps"] and "nkoray.Samples(values)" in outputs["bare"]


@pytest.mark.parametrize("size", [1, MOST_KEPT, MOST_KEPT + 1, 100_000])
def test_a_digest_is_small_and_exact_in_its_count_mean_extremes_and_levels(size):
    samples = np.random.default_rng(size).exponential(size=size).round(2)
    digest = Digest.of(samples, [0.5, 3.0])
    values, counts = np.array(digest.values), np.array(digest.counts)
    assert len(values) <= MOST_KEPT + 4 and counts.sum() == digest.size == size
    assert digest.mean == pytest.approx(samples.mean())
    assert (values[0], values[-1]) == (samples.min(), samples.max())
    for level in (0.5, 3.0):
        assert counts[values > level].sum() == (samples > level).sum()
        assert counts[values < level].sum() == (samples < level).sum()
