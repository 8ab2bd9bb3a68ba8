"""Which analyses each kind of subject gets. A new analysis is one more line here."""

from collections.abc import Callable

from monitor.analyses import (
    changepoint,
    modes,
    msm,
    prior,
    state_watch,
    trend,
    trend_watch,
    warranty,
    warranty_watch,
)
from monitor.analyses.ledger import Ledger
from monitor.config.analysis import Settings
from monitor.results import Result
from monitor.subjects import Fleet, Timeline

FOR_ASSET: dict[str, Callable[[Timeline, Settings], Result]] = {
    "trend": trend.analyse_asset,
    "changepoint": changepoint.analyse_asset,
    "msm": msm.analyse_asset,
    "trend_watch": trend_watch.analyse_asset,
    "state_watch": state_watch.analyse_asset,
}

FOR_CLASS: dict[str, Callable[[Fleet, Settings], Result]] = {
    "trend": trend.analyse_class,
    "changepoint": changepoint.analyse_class,
    "modes": modes.analyse_class,
    "prior": prior.analyse_class,
    "trend_watch": trend_watch.analyse_class,
}

FOR_PRODUCT: dict[str, Callable[[Ledger, Settings], Result]] = {
    "warranty": warranty.analyse_product,
    "warranty_watch": warranty_watch.analyse_product,
}
