"""What every method comes to when no parameter can vary: measure the one point."""

from collections.abc import Sequence

import numpy as np

from nkoray.methods.base import Method
from nkoray.methods.papers.modelling.global_model import observed_answer
from nkoray.study import Answer, Proposal, Study


class Repeat(Method):
    def propose(self, study: Study) -> Sequence[Proposal]:
        return [Proposal(np.empty(0), 1 + study.planned // 20)]

    def answer(self, study: Study) -> Answer:
        return observed_answer(study, 0, cheap=True)
