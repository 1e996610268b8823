"""nkoray as an Optuna sampler. It needs the extra `nkoray[optuna]`."""

from nkoray.integrations.hosts import require

require("optuna", "optuna")

from nkoray.integrations.optuna.sampler import Sampler  # noqa: E402

__all__ = ["Sampler"]
