"""Who hears of what. Each address gets one mail, and those who get the same share a message."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from email.utils import parseaddr

from monitor.config.delivery import Email
from monitor.config.reports import Route
from monitor.domain.alert_kinds import SEVERITIES
from monitor.reports.content.news import importance
from monitor.reports.content.story import Item, Story
from monitor.store import Connection
from monitor.store.alerts import Alert, events_of


@dataclass(frozen=True)
class Audience:
    recipients: list[str]
    stories: list[Story]
    whole_fleet: bool
    """They get the baseline or the digest."""


def audiences_of(
    db: Connection, email: Email | None, stories: Sequence[Story], *, whole_fleet: bool
) -> list[Audience]:
    if email is None:
        return []
    spelled: dict[str, str] = {}
    heard: dict[str, set[int]] = defaultdict(set)
    for route in (Route(to=email.to), *email.routes) if email.to else email.routes:
        matching = {
            item.alert.id
            for story in stories
            for item in story.items
            if _is_about(route, item.alert, story.class_name) and _is_grave(db, route, item)
        }
        for address in route.to:
            spelled.setdefault(_mailbox(address), address)
            heard[_mailbox(address)] |= matching

    overseers = set(map(_mailbox, overseers_of(email)))
    sharing: dict[tuple[frozenset[int], bool], list[str]] = defaultdict(list)
    for mailbox, ids in heard.items():
        sharing[frozenset(ids), whole_fleet and mailbox in overseers].append(spelled[mailbox])
    return [
        Audience(recipients, _only(stories, ids), fleet)
        for (ids, fleet), recipients in sharing.items()
        if ids or fleet
    ]


def overseers_of(email: Email | None) -> list[str]:
    """Those who hear of the whole fleet and of the monitor itself, each mailbox once."""
    addresses = (email.to or email.recipients) if email else ()
    return list({_mailbox(address): address for address in reversed(addresses)}.values())


def _mailbox(address: str) -> str:
    return (parseaddr(address)[1] or address).casefold()


def _is_about(route: Route, alert: Alert, class_name: str | None) -> bool:
    if route.kinds and alert.kind not in route.kinds:
        return False
    if not route.classes and not route.products:
        return True
    if alert.subject_kind == "source":
        return "source" in route.kinds
    if alert.subject_kind == "product":
        return alert.subject in route.products
    return (alert.subject if alert.subject_kind == "class" else class_name) in route.classes


def _is_grave(db: Connection, route: Route, item: Item) -> bool:
    """Whoever heard of an alert also hears of its end, and only the others of its escalation."""
    enough = SEVERITIES[SEVERITIES.index(route.severity) :]
    grave_now = item.alert.severity in enough
    if item.turn not in ("escalated", "resolved", "withdrawn"):
        return grave_now
    told = (event.alert for event in events_of(db, item.alert.id) if event.reported)
    heard = any(alert and alert.severity in enough for alert in told)
    return grave_now and not heard if item.turn == "escalated" else grave_now or heard


def _only(stories: Sequence[Story], ids: frozenset[int]) -> list[Story]:
    cut = (replace(s, items=[item for item in s.items if item.alert.id in ids]) for s in stories)
    return sorted((story for story in cut if story.items), key=lambda s: importance(s.lead))
