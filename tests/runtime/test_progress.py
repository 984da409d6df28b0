import io

import pytest

from tricycle_lib.runtime import progress


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, delay, enabled=True):
    monkeypatch.setattr("sys.stderr", stream)
    monkeypatch.setattr(progress, "_DELAY", delay)
    monkeypatch.setattr(progress, "_LOG_EVERY", delay)
    assert list(progress.tracked("ab", "letters", 2, enabled)) == ["a", "b"]
    return stream.getvalue()


def test_a_log_gets_whole_lines(monkeypatch):
    text = shown(monkeypatch, io.StringIO(), 0)
    assert "\r" not in text
    assert text.splitlines()[-1].startswith("letters: 100%") and text.endswith("2 of 2]\n")


def test_a_terminal_gets_a_bar(monkeypatch):
    assert "\rletters:   0% |" in shown(monkeypatch, Terminal(), 0)


@pytest.mark.parametrize("kind", [io.StringIO, Terminal])
def test_short_or_silenced_work_shows_nothing(monkeypatch, kind):
    assert shown(monkeypatch, kind(), 1e6) == shown(monkeypatch, kind(), 0, enabled=False) == ""
