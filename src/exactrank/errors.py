"""The library's exceptions and its warning."""

import sys
import warnings
from pathlib import Path

PACKAGE = str(Path(__file__).parent)


class TooLargeError(ValueError):
    """The request needs too much time or memory. `seconds` and `memory` (bytes) are estimates."""

    def __init__(self, message: str, seconds: float | None = None, memory: float | None = None):
        super().__init__(message)
        self.seconds, self.memory = seconds, memory


class OverrunError(TooLargeError):
    """An engine was stopped, as its work or memory outgrew what its estimate promised."""


class DeclinedError(ValueError):
    """The method does not apply to this statistic, or cannot give a useful error range."""


class ImpossibleAnswerError(DeclinedError):
    """A method's answer broke a law of probability, and was not shown."""


class ExactRankWarning(UserWarning):
    """The result is valid, but not in the way that the caller may assume."""


def warn(message: str) -> None:
    """Warn at the first frame outside the library."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ExactRankWarning, stacklevel=level)
