"""Turns the events of a cycle into stories, one for each subject, the most important first."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

from monitor.reports.content.story import Item, Story, Turn
from monitor.reports.muting import Mutes
from monitor.store import Connection
from monitor.store.alerts import LIVE, Alert, Event
from monitor.store.fleet import labels_and_classes


def items_of(events: Iterable[Event], mutes: Mutes) -> list[Item]:
    """Each alert once, with the turn that its events add up to."""
    by_alert: dict[int, list[tuple[Event, Alert]]] = defaultdict(list)
    for event in events:
        if event.alert:
            by_alert[event.alert.id].append((event, event.alert))
    items = []
    for steps in by_alert.values():
        (first, _), (last, alert) = steps[0], steps[-1]
        unheard_of = first.kind == "raised"
        if unheard_of and alert.status not in LIVE:
            came_and_went_muted = first is not last and mutes.covered(alert, last.at)
            if alert.status == "withdrawn" or came_and_went_muted:
                continue
        turn: Turn
        if last.kind == "revised" or (alert.historical and (unheard_of or alert.status in LIVE)):
            turn = "past"
        elif alert.status == "resolved" or alert.status == "withdrawn":
            turn = alert.status
        elif last.kind == "reminded":
            turn = "reminded"
        else:
            kinds = {event.kind for event, _ in steps}
            turn = "raised" if unheard_of else "reopened" if "reopened" in kinds else "escalated"
        items.append(Item(alert, turn, last.note))
    return items


def stories_of(db: Connection, items: Sequence[Item]) -> list[Story]:
    by_subject: dict[tuple[str, str], list[Item]] = defaultdict(list)
    for item in sorted(items, key=importance):
        by_subject[item.alert.subject_kind, item.alert.subject].append(item)
    assets = labels_and_classes(db, [name for kind, name in by_subject if kind == "asset"])
    return [
        Story(told, *assets.get(name, (None, None))) if kind == "asset" else Story(told)
        for (kind, name), told in by_subject.items()
    ]


def importance(item: Item) -> tuple[object, ...]:
    return (not item.is_news, *item.alert.urgency)
