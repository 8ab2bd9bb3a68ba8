"""Programs and templates that were written against a release go on working."""

import gzip
import json

import pytest

from tests.support.freeze_interface import INTERFACES, public_names
from tests.support.showcase import show_everything


@pytest.fixture(params=sorted(INTERFACES.glob("*.json.gz")), ids=lambda path: path.name)
def released(request):
    return json.loads(gzip.decompress(request.param.read_bytes()))


def test_public_names_keep_their_parameters_and_fields(released):
    today = public_names()
    assert released["names"].keys() - today.keys() == set()
    kept = {name: today[name][: len(parts)] for name, parts in released["names"].items()}
    assert kept == released["names"]


@pytest.mark.parametrize("share", ["all", "frames", "pieces"])
def test_a_users_copies_of_the_released_templates_still_work(released, share, demo, tmp_path):
    """Also among today's: the user may have copied only the frames, or only what they include."""
    for name, text in released["templates"].items():
        is_frame = name.endswith(("report.html.j2", "base.html.j2", "parts.html.j2"))
        if share == "all" or is_frame == (share == "frames"):
            (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
            (tmp_path / name).write_text(text)
    reports = demo.reports.model_copy(update={"templates": tmp_path})
    assert show_everything(demo.model_copy(update={"reports": reports})) == []
