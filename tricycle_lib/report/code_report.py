"""One self-contained HTML page about a code, within a time limit."""

import hashlib
import html
import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from tricycle_lib.codes.css import CssCode
from tricycle_lib.codes.tricycle import TricycleCode
from tricycle_lib.factory.ahead import compiling_ahead
from tricycle_lib.report.pages import page, to_html
from tricycle_lib.report.study import OUT_OF_TIME, Study, defining_cells
from tricycle_lib.runtime.checks import excerpt
from tricycle_lib.runtime.files import read_bytes, write_file
from tricycle_lib.runtime.interrupts import stoppable
from tricycle_lib.runtime.packages import versions
from tricycle_lib.runtime.pool import DeadlyJobError, worker_pool
from tricycle_lib.runtime.progress import say
from tricycle_lib.runtime.work import Deadline

# Each topic's share of the time; what one leaves goes to the later ones.
_SHARES = {
    "Distances": 3,
    "CCZ circuit": 3,
    "Schedule": 3,
    "Undetected errors": 3,
    "Decoded errors": 5,
    "Cost of a CCZ state": 2,
    "Atom moves": 2,
    "Beside the known codes": 2,
}
_FOR_ANY_CODE = ("Distances", "Schedule", "Undetected errors", "Decoded errors")
_ADVICE = "This page is not complete. Run the command again, with a higher --time-limit if need be."
_EDITION = 3  # of what the topics compute; a page of another edition is written anew
_OVERRUN = 10  # seconds that a topic may take beyond its share


def page_paths(codes: Mapping[str, CssCode], out: Path) -> dict[str, Path]:
    """A file in `out` for each code, or `out` itself if that names one HTML file.

    A page about another code keeps its file, even if both codes have the same name.
    """
    if out.suffix.lower() in (".html", ".htm"):
        if len(codes) > 1:
            raise ValueError(f"{out} is one page, but there are {len(codes)} codes; give a folder")
        return dict.fromkeys(codes, out)
    paths: dict[str, Path] = {}
    for name, code in codes.items():
        stem = re.sub(r"[^\w.-]+", "_", name)[:50].strip("._-") or "code"
        taken = {path.name.casefold() for path in paths.values()}
        while f"{stem}.html".casefold() in taken or _is_of_another(out / f"{stem}.html", code):
            stem += "_"
        paths[name] = out / f"{stem}.html"
    return paths


def _is_of_another(path: Path, code: CssCode) -> bool:
    """Whether a file exists, and lacks the cells that define this code."""
    if not path.is_file():
        return False
    cells = re.findall(rb"<td[^>]*>([^<]*)", re.sub(rb"</?span[^>]*>", b"", read_bytes(path)))
    own = "|".join(map(str, defining_cells(code).values()))
    return f"|{own}|".encode() not in b"|".join(cells)


@stoppable
def write_report(
    name: str, code: CssCode, path: Path, time_limit: float | None, seconds: float | None = None
) -> bool:
    """Write the page, again after each topic. Returns whether every topic got its results.

    A page that is already whole for the same code, time limit and version is left as it is.
    `seconds` is this page's share of a limit that is for several.
    """
    deadline = Deadline(time_limit if seconds is None else seconds)
    study = Study(code)
    made_by = f"Computed by {versions()}, unless marked."
    settings = repr((name, code.to_dict(), time_limit, made_by, _EDITION)).encode(errors="replace")
    mark = f"<!-- whole: {hashlib.sha256(settings).hexdigest()[:24]} -->"
    if path.is_file() and mark.encode() in read_bytes(path):
        return True
    topics = list(_SHARES if isinstance(code, TricycleCode) else _FOR_ANY_CODE)
    done = {"Parameters": to_html(study.topic("Parameters"))}
    waiting = topics.copy()

    def is_whole() -> bool:
        return done.keys() >= set(topics) and not study.unfinished

    def save() -> None:
        status = mark if is_whole() else to_html([_ADVICE])
        body = [status, *_sections(done, topics), to_html([made_by])]
        write_file(path, page(f"{name}: [[{code.n},{code.k}]]", body))

    save()
    with compiling_ahead(None if isinstance(code, TricycleCode) else 1):
        while waiting and not deadline.passed:
            # A process, so that an overrun can be cut off, and a lack of memory costs one topic.
            with suppress(DeadlyJobError), worker_pool(1, max_deaths=1) as pool:
                while waiting and not pool and not deadline.passed:
                    seconds = deadline.left * _SHARES[waiting[0]] / sum(_SHARES[t] for t in waiting)
                    say(f"{excerpt(name)}: {waiting[0]}")
                    pool.submit(waiting[0], _topic, study, waiting.pop(0), 0.7 * seconds)
                    overrun = Deadline(min(deadline.left, seconds + _OVERRUN))
                    while pool and not overrun.passed:
                        for topic, (learned, section) in pool.results(overrun):
                            study = learned
                            done[topic] = section
                            save()
    return is_whole()


def _topic(study: Study, topic: str, seconds: float) -> tuple[Study, str]:
    return study, to_html(study.topic(topic, seconds))


def _sections(done: Mapping[str, str], topics: list[str]) -> list[str]:
    return [
        f"<h2>{html.escape(topic)}</h2>\n{done.get(topic, to_html([OUT_OF_TIME]))}"
        for topic in ("Parameters", *topics)
    ]
