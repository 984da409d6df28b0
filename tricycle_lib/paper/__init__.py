"""The audit of *Magic tricycles*, which is the library's first user.

A notebook makes one `Run`, which writes its files and collects its findings. The modules `codes`
to `factory` hold the claims of one notebook each: every function there computes the evidence for a
few claims of `data/paper_claims.toml`, and records it. `figures` has the schematics,
`explore` has the widgets, and `summary` puts all claims together. These names load on first
use, and they serve the notebooks only, so they may change.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
