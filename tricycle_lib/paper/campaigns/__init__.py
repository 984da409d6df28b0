"""The costly computations behind the figures, whose results are stored in `data/`."""
