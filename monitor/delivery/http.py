"""One request, with a verified certificate, a time limit on the whole and no redirect followed."""

import threading
from concurrent.futures import Future
from datetime import timedelta
from http.client import HTTPException
from pathlib import Path
from typing import NamedTuple
from urllib import request
from urllib.error import URLError
from urllib.parse import urlsplit

from monitor import __version__
from monitor.config.network import is_loopback
from monitor.delivery.errors import DeliveryError, cause_of
from monitor.delivery.tls import verifying_context

_LONGEST_ANSWER = 256 * 1024


class Answer(NamedTuple):
    status: int
    body: bytes


def call(
    url: str,
    body: bytes | None,
    headers: dict[str, str],
    *,
    name: str,
    ca_file: Path | None,
    timeout: timedelta,
) -> Answer:
    """A POST, or without a body a GET.

    Errors speak of `name` and never of the address, which is often the secret.
    """
    opener, parts = request.OpenerDirector(), urlsplit(url)
    opener.addheaders = [("User-Agent", f"reliability-monitor/{__version__}")]
    opener.add_handler(request.HTTPHandler())
    if parts.scheme == "https":
        opener.add_handler(request.HTTPSHandler(context=verifying_context(ca_file)))
    if not is_loopback(parts.hostname or ""):
        opener.add_handler(request.ProxyHandler())
    seconds = timeout.total_seconds()
    outcome: Future[Answer] = Future()

    def exchange() -> None:
        try:
            with opener.open(request.Request(url, body, headers), timeout=seconds) as response:
                outcome.set_result(Answer(response.status, response.read(_LONGEST_ANSWER)))
        except Exception as error:
            outcome.set_exception(error)

    # A socket's own limit starts anew with every byte, and does not cover looking up the name.
    threading.Thread(target=exchange, name="http", daemon=True).start()
    try:
        return outcome.result(seconds)
    except URLError as error:
        cause = cause_of(error.reason) if isinstance(error.reason, OSError) else error.reason
    except OSError as error:
        cause = cause_of(error)
    except (HTTPException, ValueError) as error:
        cause = f"no HTTP exchange came about ({type(error).__name__})"
    raise DeliveryError(f"{name} cannot be reached: {cause}")
