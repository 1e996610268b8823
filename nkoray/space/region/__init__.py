"""The part of the cube that the constraints allow: finding it, sampling it, and moving places into it."""

from nkoray.space.region.allowed import AllowedRegion

__all__ = ["AllowedRegion"]
