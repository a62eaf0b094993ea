"""Make Ctrl-C end the command promptly, wherever it strikes.

Numba's compiler and some imports swallow a KeyboardInterrupt, or turn it into another error. So the
first one is remembered, and is raised again and again until it gets through.
"""

import signal
import sys
from typing import Any

_REPEAT_SECONDS = 0.7
pressed = False


def watch() -> None:
    # A job that the shell put in the background ignores Ctrl-C, and must go on doing so.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _interrupt)


def check() -> None:
    if pressed:
        raise KeyboardInterrupt


def ignore() -> None:
    """For the last moments, when there is nothing left to interrupt."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if pressed and hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, signal.SIG_IGN)


def _interrupt(*_: Any) -> None:
    global pressed
    pressed = True
    sys.unraisablehook = lambda unraisable: None
    if hasattr(signal, "setitimer"):
        signal.signal(signal.SIGALRM, _interrupt)
        signal.setitimer(signal.ITIMER_REAL, _REPEAT_SECONDS)
    raise KeyboardInterrupt
