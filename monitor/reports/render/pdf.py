"""HTML to PDF."""

import contextlib
import io

from monitor.errors import MonitorError

_NO_PANGO = (
    "PDFs need the Pango library. On Debian or Ubuntu, install libpango-1.0-0, libpangoft2-1.0-0 "
    "and libharfbuzz-subset0; on Fedora or RHEL, and with Homebrew, install pango"
)


def to_pdf(html: str) -> bytes:
    """Nothing but `data:` addresses is fetched, whatever a template or a name may hold."""
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            import weasyprint
    except OSError:
        raise MonitorError(_NO_PANGO) from None
    fetcher = weasyprint.URLFetcher(allowed_protocols={"data"})
    pdf: bytes = weasyprint.HTML(string=html, url_fetcher=fetcher).write_pdf()
    return pdf
