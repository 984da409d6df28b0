"""Pictures of a tricycle code."""

from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap

from tricycle_lib.codes.tricycle import TricycleCode, require_tricycle
from tricycle_lib.plot.style import BLUE, GREY, given_or_new
from tricycle_lib.runtime.checks import one_of

_DATA, _CHECKS = ["$D_1$", "$D_2$", "$D_3$"], ["$Z_1$", "$Z_2$", "$Z_3$"]
_MATRICES = {
    "Z": ("hz", r"$H_Z = [C\ 0\ A;\ \ 0\ C\ B;\ \ B\ A\ 0]$", _CHECKS, _DATA),
    "X": ("hx", r"$H_X = [A^T\ B^T\ C^T]$", ["$X$"], _DATA),
    "meta": ("h_meta", r"$H_\mathrm{meta} = [B\ A\ C]$", ["meta"], _CHECKS),
}


def check_matrix(code: TricycleCode, ax: Axes | None = None, *, checks: str = "Z") -> Axes:
    """One of a code's check matrices, with a dark square for each 1 and its blocks named.

    Args:
        code: A tricycle code.
        checks: "X", "Z" or "meta".
        ax: Where to draw; by default on a new figure.

    Returns:
        The axes.

    >>> import tricycle_lib as tl
    >>> ax = tl.plot.check_matrix(tl.paper_codes["48-6"], checks="X")
    >>> ax.images[0].get_size()
    (16, 48)
    """
    size = require_tricycle(code, "this picture").group.size
    name, title, rows, columns = _MATRICES[one_of("checks", checks, _MATRICES)]
    ax = given_or_new(ax, 3.7, 3.7)
    ax.imshow(getattr(code, name), cmap=ListedColormap(["white", BLUE]), interpolation="nearest")
    ax.set_title(title)
    ax.spines[:].set_visible(True)
    for labels, set_ticks, rule in (
        (columns, ax.set_xticks, ax.axvline),
        (rows, ax.set_yticks, ax.axhline),
    ):
        set_ticks([(i + 0.5) * size - 0.5 for i in range(len(labels))], labels)
        for i in range(1, len(labels)):
            rule(i * size - 0.5, color=GREY, linewidth=0.7)
    ax.tick_params(length=0)
    return ax
