"""What was asked, and what has been measured. Internal, but for `Estimate`."""

from nkoray.study.condition import COARSE, FIDELITY_NAMES, TRUTH, Condition
from nkoray.study.estimate import Z95, Estimate, signed
from nkoray.study.goal import UNNAMED, Calibration, Goal, Limit, Target
from nkoray.study.law import VarianceLaw
from nkoray.study.observations import Merged, Observations, Results
from nkoray.study.points import MAX_POINTS, Points
from nkoray.study.proposal import Proposal
from nkoray.study.state import MAX_BUDGET, Study

__all__ = [
    "COARSE",
    "FIDELITY_NAMES",
    "MAX_BUDGET",
    "MAX_POINTS",
    "TRUTH",
    "UNNAMED",
    "Z95",
    "Calibration",
    "Condition",
    "Estimate",
    "Goal",
    "Limit",
    "Merged",
    "Observations",
    "Points",
    "Proposal",
    "Results",
    "Study",
    "Target",
    "VarianceLaw",
    "signed",
]
