"""Which analyses each kind of subject gets. A new analysis is one more line here."""

from collections.abc import Callable

from monitor.analyses.describe import changepoint, modes, msm, prior, trend, warranty
from monitor.analyses.prepare.ledger import Ledger
from monitor.analyses.rules import state_watch, trend_watch, warranty_watch
from monitor.config.analysis import Settings
from monitor.domain.histories import AssetHistory, ClassHistory
from monitor.domain.results import Result

FOR_ASSET: dict[str, Callable[[AssetHistory, Settings], Result]] = {
    "trend": trend.analyse_asset,
    "changepoint": changepoint.analyse_asset,
    "msm": msm.analyse_asset,
    "trend_watch": trend_watch.analyse_asset,
    "state_watch": state_watch.analyse_asset,
}

FOR_CLASS: dict[str, Callable[[ClassHistory, Settings], Result]] = {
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
