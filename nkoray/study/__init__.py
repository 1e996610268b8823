"""The state of one optimization, and the decisions that are made on it. Internal."""

from nkoray.study.decisions import Z95, Answer, Proposal
from nkoray.study.state import Study

__all__ = ["Z95", "Answer", "Proposal", "Study"]
