"""The public interface as data. `python interface.py` prints that of the importable package."""

import argparse
import inspect
import json
import re
from pathlib import Path

import tricycle_lib as tl
from tricycle_lib.cli.main import _parser

ROOT = Path(tl.__file__).parents[1]


def _arguments(function):
    """The positional ones in order, and every one with its default."""
    own = inspect.signature(function).parameters.values()
    return {
        "positional": [p.name for p in own if p.kind == p.POSITIONAL_OR_KEYWORD],
        "defaults": {p.name: "required" if p.default is p.empty else repr(p.default) for p in own},
    }


def interface():
    names = {name: getattr(tl, name) for name in dir(tl)}
    [commands] = (
        a.choices for a in _parser()._actions if isinstance(a, argparse._SubParsersAction)
    )
    notebooks = {
        path.stem: json.loads(path.read_text(encoding="utf-8"))["cells"]
        for path in sorted(ROOT.glob("notebooks/*.ipynb"))
    }
    return {
        "calls": {name: _arguments(each) for name, each in names.items() if callable(each)},
        "members": {
            name: sorted(x for x in (dir(each) if callable(each) else each) if x[0] != "_")
            for name, each in names.items()
            if inspect.isclass(each) or hasattr(each, "keys")
        },
        "flags": {
            name: {flag: str(a.default) for a in own._actions for flag in a.option_strings}
            for name, own in commands.items()
        },
        "notebooks": {
            name: re.findall(r"^(\w+) =", "".join(cell["source"]), re.MULTILINE)
            for name, cells in notebooks.items()
            for cell in cells
            if "parameters" in cell["metadata"].get("tags", [])
        },
        "targets": re.findall(r"^([a-z]+):", (ROOT / "Makefile").read_text(), re.MULTILINE),
    }


if __name__ == "__main__":
    print(json.dumps(interface(), indent=1))
