import ipywidgets
import pytest

import tricycle_lib as tl
from tricycle_lib.report import widgets
from tricycle_lib.report.explorers import explore_code, explore_misreading


@pytest.mark.parametrize("watched", [False, True])
def test_showing_an_explorer_closes_no_other_widget(monkeypatch, watched):
    monkeypatch.setattr(widgets, "is_watched", lambda: watched)
    button = ipywidgets.Button()
    explore_misreading(tl.published_codes["27-3"])._ipython_display_()
    assert button.comm is not None


def test_a_warning_shows_in_the_widget_for_as_long_as_it_holds(recwarn):
    explorer = explore_code(tl.published_codes["27-3"])
    field = explorer.controls[1]
    for text in ("x+x", "y+y", "x+x"):
        field.value = text
        assert explorer.output.value.count("equal terms cancelled") == 1
        assert text in explorer.output.value
    field.value = "x"
    assert "Warning" not in explorer.output.value
    assert not [warning for warning in recwarn if "cancelled" in str(warning.message)]
