"""Posts a message's JSON to the configured address."""

import base64
from urllib.parse import unquote, urlsplit

from monitor.config.delivery import Webhook
from monitor.delivery.errors import DeliveryError
from monitor.delivery.http import post

_TRY_AGAIN = (408, 425, 429)


def post_webhook(settings: Webhook, body: bytes, token: str) -> DeliveryError | None:
    """The receiver's objection, if any. One that cannot be reached at all is raised instead."""
    headers = {"Content-Type": "application/json", "Idempotency-Key": token}
    url = urlsplit(settings.url.get_secret_value())
    if url.username is not None:
        login = unquote(f"{url.username}:{url.password or ''}")
        headers["Authorization"] = f"Basic {base64.b64encode(login.encode()).decode()}"
    headers |= {name: value.get_secret_value() for name, value in settings.headers.items()}
    status, _ = post(
        url._replace(netloc=url.netloc.rpartition("@")[2]).geturl(),
        body,
        headers,
        name="the webhook",
        ca_file=settings.ca_file,
        timeout=settings.timeout,
    )
    if status // 100 == 2:
        return None
    # The answer's text is left out: error pages like to repeat the address.
    hint = "; redirects are not followed, so give the final address" if status // 100 == 3 else ""
    passing = status >= 500 or status in _TRY_AGAIN
    return DeliveryError(
        f"the webhook answered {status}{hint}", "waiting" if passing else "refused"
    )
