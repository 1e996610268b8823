"""Whether an output's model is to be trusted."""

import math

import numpy as np

from nkoray.study import Z95
from nkoray.surrogate.predictor import Predictor

_OUTSIDE = (
    0.1  # Noise that is not normal, such as that of 0 or 1, can alone put this share outside the bands.
)
_EXTREME = 50  # times the usual scatter of replicates


def inside_bands(model: Predictor) -> int:
    """How many held-out points lie within their 95% bands."""
    return int(np.sum(np.abs(model.held_out.error) <= Z95))


def is_overconfident(model: Predictor) -> bool:
    count = len(model.held_out.rows)
    return count - inside_bands(model) > _OUTSIDE * count + 2 * math.sqrt(_OUTSIDE * (1 - _OUTSIDE) * count)


def finds_a_pattern(model: Predictor) -> bool:
    """Whether held-out predictions follow the results, in size or in order, better than chance would."""
    rows, predicted, _ = model.held_out
    both = [predicted, model.data.means[rows]]
    if not np.ptp(both, axis=1).all():
        return False
    ranks = [np.searchsorted(np.sort(values), values) for values in both]
    correlation = max(np.min(np.corrcoef(pair)) for pair in (both, ranks))
    # Each range that is fitted to these same points lets chance look a little better.
    chance = (2.6 + 0.5 * math.sqrt(len(model.data.categories))) / math.sqrt(len(rows))
    return bool(correlation > min(chance, 0.7))


def has_rare_extremes(model: Predictor) -> bool:
    """Whether some point's replicates scatter vastly more than is usual, and not for having a large mean."""
    merged = model.data.merged.select(model.data.merged.dof > 0)
    if len(merged.points) < 5:
        return False
    scatter = np.sqrt(merged.squares / merged.dof)
    usual, distance = np.median(scatter), np.abs(merged.mean - np.median(merged.mean))
    return bool(usual and np.any((scatter > _EXTREME * usual) & (scatter > distance)))


def doubts(model: Predictor) -> list[str]:
    """Sentences that say where the model fits badly, each with a gap for the output's name."""
    if not np.ptp(model.data.means):
        return ["The results for {} were the same at every setting tried, so no parameter is seen to matter."]
    if len(model.data) < len(model.data.categories) + 4:
        return [
            f"The model of {{}} rests on only {len(model.data)} settings, too few to check it. Run longer."
        ]
    found = {
        "The model of {} fits badly: it predicts held-out settings no better than chance. The noise, or detail "
        "finer than the settings tried, hides the pattern.": not finds_a_pattern(model),
        "There are rare, extreme results for {}. Where none was seen, the model may miss their share of the mean, "
        "and its bands may be too narrow.": has_rare_extremes(model),
        "The model of {} fits badly: too few held-out settings lie within its 95% bands.": is_overconfident(
            model
        ),
    }
    return [doubt for doubt, applies in found.items() if applies]
