"""Levels and dynamics from the walk that a design costs, on PennyLane's simulators."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
