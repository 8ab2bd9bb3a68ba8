"""Weighs what a scan would do to a feed's older rows: holds a large loss, and tells an odd one."""

from datetime import timedelta

from monitor.sources import habit
from monitor.store import Connection
from monitor.store.cycles import Cycle
from monitor.store.feeds import FeedState, count_unusable, newest_record
from monitor.store.intakes import Intake, add_intake, forget_losses, list_intakes
from monitor.store.notices import add_notice
from monitor.store.staging import StagedScan
from monitor.text.wording import count

_ROLLING = (
    "They are its oldest: if it gives only recent months, "
    'set deletions = "ignore" to keep its history.'
)


class Movement:
    """Of one feed's rows in one scan, taken before the scan is applied."""

    def __init__(
        self, db: Connection, feed: FeedState, staged: StagedScan, cycle: Cycle, *, deletes: bool
    ) -> None:
        self._db, self._feed, self._cycle = db, feed, cycle
        self._held = feed.rows - count_unusable(db, feed)
        self._past = list_intakes(db, feed)
        newest = newest_record(db, feed, cycle.as_of)
        arrivals = staged.arrivals(newest, habit.LATE_AFTER, cycle.as_of)
        gone = self._held - (staged.usable - arrivals.all) if deletes else staged.count_spoiled()
        lag_days = None
        if arrivals.first_new_at and feed.pulled_at:
            lag_days = max((feed.pulled_at - arrivals.first_new_at) / timedelta(days=1), 0)
        edited = staged.count_rewritten(newest - habit.LATE_AFTER) if deletes and newest else 0
        lost = max(gone - arrivals.maybe_edits - edited, 0)
        self._intake = Intake(cycle.as_of.date(), lost, arrivals.late - edited, lag_days)
        self._emptied = 1 < self._held == gone and not arrivals.all
        rolling = deletes and lost and 2 * staged.count_older_records() > lost
        self._advice = f" {_ROLLING}" if rolling else ""
        self.lost = self._intake.net_loss

    def objection(self) -> str | None:
        """Why the loss must wait for someone to confirm it."""
        feed, held, lost = self._feed, self._held, self.lost
        if feed.confirmed:
            # What was agreed to is the loss as it then stood.
            further = self._intake._replace(lost=lost - (feed.missing or lost), late=0)
            large = habit.is_mass_loss(further, held, [])
        else:
            large = self._emptied or habit.is_still_missing(lost, feed.missing)
            large = large or habit.is_mass_loss(self._intake, held, self._past)
        if not large:
            return None
        earlier = habit.lost_lately(self._intake, self._past)
        also = f", after {earlier:,} in the last week" if earlier else ""
        return (
            f"it has lost {count(lost, 'row')}{also}, and gives {held - lost:,} usable rows where "
            f"it had {held:,}.{self._advice} They are kept, and no alert is withdrawn; if they "
            f"are meant to go, run 'monitor confirm {feed.source}'"
        )

    def note(self, *, loss_taken: bool) -> None:
        """Learn from the scan, and give notice of what is far beyond the feed's habit."""
        db, feed, intake = self._db, self._feed, self._intake
        if feed.confirmed and loss_taken:
            forget_losses(db, feed, intake.day - habit.LOSSES_ADD_UP_FOR)
        if feed.confirmed or not loss_taken:
            intake = intake._replace(lost=0)
        if not (feed.baselined and self._held):
            return
        if intake.lost or intake.late or intake.lag_days is not None:
            add_intake(db, feed, intake)
        had = f"It had {count(self._held, 'usable row')}, and this is far beyond its habit."
        if habit.is_unusual("lost", intake, self._held, self._past):
            add_notice(
                db,
                self._cycle,
                f"Feed {feed.title} has lost {count(intake.lost, 'row')}",
                f"{had}{self._advice} They no longer count, so see that they were meant to go.",
            )
        if habit.is_unusual("late", intake, self._held, self._past):
            add_notice(
                db,
                self._cycle,
                f"Feed {feed.title} has gained {count(intake.late, 'old row')}",
                f"{had} They are dated over {habit.LATE_AFTER.days} days before its newest "
                "record. They now count, so see that they are neither repeats nor misdated.",
            )
