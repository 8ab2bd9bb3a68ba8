"""Pages, a JSON API, a health check and Prometheus metrics."""

from monitor.web.server import serving

__all__ = ["serving"]
