"""An external program as a simulator. Internal, but for `Command`."""

from nkoray.simulators.command.simulator import Command

__all__ = ["Command"]
