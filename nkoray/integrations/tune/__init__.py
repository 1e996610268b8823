"""nkoray as a Ray Tune searcher. It needs the extra `nkoray[tune]`."""

from nkoray.integrations.hosts import require

require("ray.tune", "tune")

from nkoray.integrations.tune.searcher import Searcher  # noqa: E402

__all__ = ["Searcher"]
