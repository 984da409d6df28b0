"""What the columns of a table of codes mean, under the many headings that papers give them."""

import re
import unicodedata

from tricycle_lib.runtime.checks import excerpt

_SYNONYMS = {
    **dict.fromkeys(["group", "l,m", "l,m,n", "l,m,p", "lx,ly", "lx,ly,lz"], "orders"),
    **dict.fromkeys(["l1", "lx"], "l"),
    **dict.fromkeys(["l2", "ly"], "m"),
    **dict.fromkeys(["l3", "lz"], "third"),
    "blocklength": "length",
    "label": "code",
}
_BLANKS = ("", "-", "–", "—", "NA", "N/A", "NaN", "nan")


def _plain(heading: str) -> str:
    """A heading without its markup: `$A(x, y)$` is A."""
    text = unicodedata.normalize("NFKC", heading[:200]).replace(r"\ell", "l")
    text = re.sub(r"\\(?:text|math)[a-z]*|[\s$*{}]|(?<=l)_", "", text)
    return re.sub(r"(?<=^[abcABC])\([xyz,]+\)$", "", text).strip("()")


def is_header(cells: list[str]) -> bool:
    """Whether a row heads a table of codes."""
    return {"a", "b", "c"} <= {_plain(cell).lower() for cell in cells}


def column_keys(header: list[str]) -> list[str]:
    """A lower-case key for each heading.

    Papers write n or N for both the third order and the block length. In the letter case of l it
    becomes "n", and in the other case "other n"; `orders_and_length` decides what a row means.
    """
    plain = [_plain(cell) for cell in header]
    keys = [name.lower() for name in plain]
    for i, key in enumerate(keys):
        synonym = _SYNONYMS.get(key, key)
        if synonym not in keys and not (synonym == "orders" and "l" in keys):
            keys[i] = synonym
    if "l" in keys:
        capital = plain[keys.index("l")].isupper()
        keys = [
            "other n" if key == "n" and name.isupper() != capital else key
            for key, name in zip(keys, plain, strict=True)
        ]
    elif "orders" not in keys:
        raise ValueError("no column orders or l; it needs a, b, c and either orders or l, m, n")
    for key in ("name", "a", "b", "c", *(["orders"] if "orders" in keys else "lmn")):
        if keys.count(key) > 1:
            raise ValueError(f'more than one column "{key}"')
    return keys


def stated(cells: dict[str, str], key: str) -> int | None:
    """The whole number in a cell, however a spreadsheet formatted it; None if there is none."""
    text = cells.get(key, "").strip("$ ")
    if re.fullmatch(r"[1-9][0-9]?,(?!000)[0-9]{3}", text):
        return int(text.replace(",", ""))
    match = re.fullmatch(r"([0-9]{1,18})([.,]0+)?([eE]\+?0+)?", text)
    return int(match[1]) if match else None


def orders_and_length(cells: dict[str, str]) -> tuple[str | list[int], int | None]:
    """A row's orders, and the block length if it states one."""
    if cells.get("orders") or "l" not in cells:
        keys = ["length", "other n" if "l" in cells else "n"]
        return cells["orders"], next(filter(None, (stated(cells, key) for key in keys)), None)
    third = _third_column(cells)
    keys = ["l", "m", third]
    while len(keys) > 1 and cells.get(keys[-1], "") in _BLANKS:
        keys.pop()
    for key in keys:
        if not stated(cells, key):
            shown = f'{key.split()[-1]} = "{excerpt(cells.get(key, ""))}"'
            raise ValueError(f"{shown}: expected a positive whole number")
    lengths = (stated(cells, key) for key in ("length", "other n", "n") if key != third)
    return [stated(cells, key) or 0 for key in keys], next(filter(None, lengths), None)


def _third_column(cells: dict[str, str]) -> str:
    """The key of the third order, or an empty one if the group has two factors."""
    if "third" in cells:
        return "third"
    if "n" in cells and "other n" in cells:
        return "n"
    key = "n" if "n" in cells else "other n"
    n, p = stated(cells, key), stated(cells, "p")
    length = 3 * (stated(cells, "l") or 1) * (stated(cells, "m") or 1)
    text = unicodedata.normalize("NFKC", "".join(cells[name] for name in "abc"))
    uses_z = re.search(r"[zZ](?!\(2\))|x[_\[({]*3", re.sub(r"\([xyz, ]+\) *=", "", text))
    if p and (n == length * p or (uses_z and not n)):
        return "p"
    if p and p > 1 and not n:
        raise ValueError(
            "no polynomial has z, so p may or may not be an order; use a column orders"
        )
    if n == length and not (uses_z and key == "n"):
        return ""
    return key if uses_z or key == "n" or n == 1 else ""
