"""The state of one optimization, and the decisions that are made on it. Internal, but for `Estimate`."""

from nkoray.study.condition import COARSE, FIDELITY_NAMES, TRUTH, Condition
from nkoray.study.decisions import Z95, Answer, Estimate, Proposal, TradeOff
from nkoray.study.goal import UNNAMED, Goal, Limit, Target
from nkoray.study.law import VarianceLaw
from nkoray.study.observations import Merged, Observations
from nkoray.study.points import MAX_POINTS, Points
from nkoray.study.state import MAX_BUDGET, Study

__all__ = [
    "COARSE",
    "FIDELITY_NAMES",
    "MAX_BUDGET",
    "MAX_POINTS",
    "TRUTH",
    "UNNAMED",
    "Z95",
    "Answer",
    "Condition",
    "Estimate",
    "Goal",
    "Limit",
    "Merged",
    "Observations",
    "Points",
    "Proposal",
    "Study",
    "Target",
    "TradeOff",
    "VarianceLaw",
]
