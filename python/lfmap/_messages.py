"""Where the engine's messages go."""

import logging
import warnings

_log = logging.getLogger("lfmap")


def warn(text: str) -> None:
    warnings.warn(text, UserWarning, stacklevel=2)


def note(text: str) -> None:
    _log.info("%s", text)


def detail(text: str) -> None:
    _log.debug("%s", text)
