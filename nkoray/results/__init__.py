"""What a study found, as users get it and in words. Only `Result` is public."""

from nkoray.results.result import Result

__all__ = ["Result"]
