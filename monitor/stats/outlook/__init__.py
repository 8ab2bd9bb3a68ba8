"""What to expect of a class's assets, from a blend of forecasters tried on its own past."""

from monitor.stats.outlook.amounts import Amounts
from monitor.stats.outlook.forecast import Counts, Forecast, forecast
from monitor.stats.outlook.model import HORIZONS, Model, fit_model
from monitor.stats.outlook.records import ClassRecords
from monitor.stats.outlook.verdict import Baseline, Verdict

__all__ = [
    "HORIZONS",
    "Amounts",
    "Baseline",
    "ClassRecords",
    "Counts",
    "Forecast",
    "Model",
    "Verdict",
    "fit_model",
    "forecast",
]
