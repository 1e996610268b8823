"""The state of one optimization, and the decisions that are made on it. Internal, but for `Estimate`."""

from nkoray.study.decisions import Z95, Answer, Estimate, Proposal, TradeOff
from nkoray.study.goal import UNNAMED, Goal, Limit, Target
from nkoray.study.state import MAX_BUDGET, Study

__all__ = [
    "MAX_BUDGET",
    "UNNAMED",
    "Z95",
    "Answer",
    "Estimate",
    "Goal",
    "Limit",
    "Proposal",
    "Study",
    "Target",
    "TradeOff",
]
