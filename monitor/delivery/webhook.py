"""Calls the configured addresses: the webhook with a message's JSON, and the heartbeat."""

import base64
from urllib.parse import unquote, urlsplit

from monitor.config.delivery import Endpoint
from monitor.delivery.errors import DeliveryError
from monitor.delivery.http import call

_TRY_AGAIN = (408, 425, 429)


def post_webhook(settings: Endpoint, body: bytes, token: str) -> DeliveryError | None:
    """The receiver's objection, if any. One that cannot be reached at all is raised instead."""
    headers = {"Content-Type": "application/json", "Idempotency-Key": token}
    return _call(settings, "the webhook", body, headers)


def send_heartbeat(settings: Endpoint) -> str:
    """Says what happened, or raises. It is never queued, since a late one would be a lie."""
    if objection := _call(settings, "its address", None, {}):
        raise objection
    return "its address accepted a call"


def _call(
    settings: Endpoint, name: str, body: bytes | None, headers: dict[str, str]
) -> DeliveryError | None:
    url = urlsplit(settings.url.get_secret_value())
    if url.username is not None:
        login = unquote(f"{url.username}:{url.password or ''}")
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    headers |= {key: value.get_secret_value() for key, value in settings.headers.items()}
    status, _ = call(
        url._replace(netloc=url.netloc.rpartition("@")[2]).geturl(),
        body,
        headers,
        name=name,
        ca_file=settings.ca_file,
        timeout=settings.timeout,
    )
    if status // 100 == 2:
        return None
    # The answer's text is left out: error pages like to repeat the address.
    hint = "; redirects are not followed, so give the final address" if status // 100 == 3 else ""
    passing = status >= 500 or status in _TRY_AGAIN
    return DeliveryError(f"{name} answered {status}{hint}", "waiting" if passing else "refused")
