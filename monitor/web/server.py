"""Runs the application under waitress, in threads beside the daemon."""

import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from waitress import wasyncore
from waitress.server import create_server

from monitor.config import Config
from monitor.config.web import Web
from monitor.errors import UsageError
from monitor.store import Store
from monitor.web.app import create_app
from monitor.web.patience import THREADS

log = logging.getLogger(__name__)


@contextmanager
def serving(config: Config) -> Iterator[str]:
    """Serve until the block ends, and give the pages' address. Port 0 takes any free one."""
    settings = config.web or Web()
    # A request that waits a moment for a thread is not worth a warning.
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    with _listener(settings) as listener, Store(config.store.url) as store:
        channels: dict[int, Any] = {}
        server: Any = create_server(
            create_app(config, store),
            map=channels,
            sockets=[listener],
            threads=THREADS,
            ident="reliability-monitor",
            max_request_body_size=64 * 1024,
            max_request_header_size=32 * 1024,
            channel_timeout=30,
            asyncore_use_poll=True,
        )
        loop = threading.Thread(target=server.run, name="web", daemon=True)
        loop.start()
        url = f"http://{settings.listen.rpartition(':')[0]}:{listener.getsockname()[1]}"
        log.info("the pages are at %s", url)
        try:
            yield url
        finally:
            server.task_dispatcher.shutdown(timeout=2)
            # Sockets are closed in the loop's own thread; it ends when it has none left.
            server.trigger.pull_trigger(lambda: wasyncore.close_all(channels))
            loop.join(2)


def _listener(settings: Web) -> socket.socket:
    host, port = settings.address
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, port), family=family)
    except OSError as error:
        cause = str(error.strerror).partition(" (while")[0]
        raise UsageError(f"web: cannot listen on {settings.listen}: {cause}") from None
