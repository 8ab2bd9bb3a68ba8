"""Four published sets of lives, to the digits of an independent implementation, and surpyval."""

import numpy as np
import pytest

from monitor.analyses.describe.modes import analyse_class
from monitor.config.analysis import Settings
from monitor.stats.modes import Lives, fit_modes, kaplan_meier, simulate_lives
from tests.support import lives as data

PUBLISHED = {
    data.pneumatic_cylinder: (
        {
            "leak": ("1.3336", "8.8504"),
            "pressure": ("2.2725", "4.6579"),
            "speed": ("3.7729", "5.4446"),
        },
        {"loglik": "-21.8386", "b10": "1.1205", "mttf": "3.0164"},
    ),
    data.device_g: (
        {"Surge": ("0.6710", "449.47"), "Wearout": ("4.3373", "340.38")},
        {"loglik": "-148.5264", "b10": "15.709", "mttf": "196.01"},
    ),
    data.shock_absorber: (
        {"Mode1": ("3.3839", "31206"), "Mode2": ("2.8222", "40866")},
        {"loglik": "-131.1341"},
    ),
    data.usher_hodgson: (
        {"1": ("1.2576", "994.37"), "2": ("1.1635", "908.95"), "3": ("1.1308", "840.11")},
        {"loglik": "-228.6851", "b10": "52.88", "mttf": "339.38"},
    ),
}


@pytest.mark.parametrize("lives", PUBLISHED, ids=lambda lives: lives.__name__)
def test_stored_values_to_the_digits_shown(lives):
    result = analyse_class(data.fleet_of_lives(*lives()), Settings())
    modes, figures = PUBLISHED[lives]
    wanted = {(metric, ""): text for metric, text in figures.items()}
    for mode, (shape, scale) in modes.items():
        wanted |= {("shape", mode): shape, ("scale", mode): scale}
    found = {
        key: f"{result.get(*key).value:.{len(text.partition('.')[2])}f}"
        for key, text in wanted.items()
    }
    assert found == wanted


def _late_lives():
    generator = np.random.default_rng(1)
    modes, entries = {"a": (0.9, 1500), "b": (3, 1000)}, generator.uniform(-500, 500, 150).clip(0)
    return simulate_lives(modes, 150, generator, entries=entries, watched_for=800)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize("source", [data.device_g, data.shock_absorber, _late_lives])
def test_surpyval_finds_the_same_parameters_and_shape_errors(source, family):
    import surpyval

    ages, causes, *entries = source()
    fit, total = fit_modes(Lives.of(ages, causes, *entries), family), 0.0
    for name, mode in fit.modes.items():
        law = surpyval.Weibull if family == "weibull" else surpyval.LogNormal
        late = {"tl": entries[0]} if entries else {}
        peer = law.fit(x=np.array(ages), c=[int(cause != name) for cause in causes], **late)
        scale = peer.params[0] if family == "weibull" else np.exp(peer.params[0])
        assert [mode.scale.value, mode.shape.value] == pytest.approx([scale, peer.params[1]], 1e-4)
        error = mode.shape.value * np.log(mode.shape.upper / mode.shape.value) / 1.959964
        assert error == pytest.approx(np.sqrt(peer.hess_inv[1, 1]), rel=1e-3)
        total -= peer.neg_ll()
    assert total - 1e-8 <= fit.loglik <= total + 1e-5


@pytest.mark.parametrize("source", [data.device_g, data.pneumatic_cylinder, _late_lives])
def test_surpyval_finds_the_same_kaplan_meier(source):
    import surpyval

    ages, causes, *entries = source()
    ours = kaplan_meier(Lives.of(ages, causes, *entries))
    late = {"tl": entries[0]} if entries else {}
    peer = surpyval.KaplanMeier.fit(x=np.array(ages), c=[int(not c) for c in causes], **late)
    assert ours.value[1:] == pytest.approx(peer.sf(ours.ages[1:]))
    bounds = np.sort(peer.cb(ours.ages[1:-1], on="sf", bound_type="log-log"), 1)
    assert np.column_stack([ours.lower, ours.upper])[1:-1] == pytest.approx(bounds)
