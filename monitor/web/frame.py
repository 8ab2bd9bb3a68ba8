"""What every page is given besides its own content."""

from datetime import UTC, datetime, timedelta
from functools import partial
from urllib.parse import urlencode

from flask import get_flashed_messages, request
from flask_wtf.csrf import generate_csrf

from monitor.reports.muting import Mutes
from monitor.store import Connection
from monitor.store.alerts import count_live_alerts
from monitor.store.cycles import last_cycle
from monitor.store.feeds import list_feeds
from monitor.store.troubles import open_troubles
from monitor.text.notices import notice_of
from monitor.web.fields import LONGEST_NOTE
from monitor.web.health import pulse
from monitor.web.site import present, site
from monitor.web.writers import signed_in_as

_USUAL_MUTE = timedelta(days=30)


def page(db: Connection, name: str, /, **context: object) -> str:
    """Every page says how old its figures are, and warns when they cannot be relied on."""
    last, config = last_cycle(db, finished=True), site().config
    today = datetime.now(UTC).astimezone(config.timezone).date()
    return fill(
        name,
        last_cycle=last,
        pulse=pulse(last),
        stuck_work=[notice_of(each, config.timezone) for each in open_troubles(db)],
        ailing_feeds=[feed.title for feed in list_feeds(db) if feed.health != "ok"],
        live_alerts=count_live_alerts(db),
        mute_on=partial(Mutes(db, config).on, at=present(db)),
        today=today,
        tomorrow=today + timedelta(days=1),
        usual_mute=today + _USUAL_MUTE,
        **context,
    )


def fill(name: str, /, **context: object) -> str:
    """Without the store."""
    writer = signed_in_as()
    query = urlencode([*request.args.items(multi=True)])
    shared = {
        "writing": site().settings.write_token is not None,
        "writer": writer,
        "csrf_token": writer and generate_csrf(),
        "messages": get_flashed_messages(),
        "back": f"{request.path}?{query}".rstrip("?"),
        "longest_note": LONGEST_NOTE,
    }
    return site().templates.fill(f"{name}.html.j2", **shared | context)
