"""What every method comes to when no parameter can vary: measure the one point."""

from collections.abc import Sequence

import numpy as np

from nkoray.methods.base import Method
from nkoray.study import Answer, Proposal, Study
from nkoray.surrogates.global_model import observed_answer


class Repeat(Method):
    def propose(self, study: Study) -> Sequence[Proposal]:
        return [Proposal(np.empty(0), 1 + study.planned // 20)]

    def answer(self, study: Study) -> Answer:
        return observed_answer(study, 0, cheap=True)
