"""How long work tells its caller how far it is. The library itself never prints."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with what is being done, and the share of it that is done, from 0 to 1."""


def no_progress(task: str, share_done: float) -> None:
    """The default: say nothing."""
