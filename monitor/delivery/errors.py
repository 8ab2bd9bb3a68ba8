"""Why a message did not go out."""

import ssl

from monitor.errors import MonitorError
from monitor.secrets import redact
from monitor.store.outbox import Setback

_LONGEST = 600
_UNKNOWN_ISSUER = (2, 18, 19, 20, 21)
"""OpenSSL's codes for a chain that reaches no trusted authority."""


class DeliveryError(MonitorError):
    """One line that is safe to log and to store, whatever a server put into it."""

    def __init__(self, reason: str, status: Setback = "waiting") -> None:
        super().__init__(one_line(redact(reason))[:_LONGEST])
        self.status: Setback = status


def one_line(text: str) -> str:
    """The text with line breaks, control characters and runs of spaces as single spaces."""
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def cause_of(error: BaseException) -> str:
    """A network error in words that say what to look at."""
    if isinstance(error, ssl.SSLCertVerificationError):
        advice = "; 'ca_file' must hold the private authority that signed it"
        unknown = error.verify_code in _UNKNOWN_ISSUER
        return f"its certificate is not trusted ({error.verify_message}){advice * unknown}"
    if isinstance(error, ssl.SSLError) and error.reason == "WRONG_VERSION_NUMBER":
        return "it does not speak TLS on this port"
    if isinstance(error, TimeoutError):
        return "it did not answer in time"
    return getattr(error, "strerror", None) or str(error) or type(error).__name__
