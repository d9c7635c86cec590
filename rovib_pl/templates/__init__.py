"""PennyLane templates, and the tools that count a circuit's resources.

Every template is used in two steps: `design = Template.design(data, ...)` builds the circuit and
tells its register sizes, and `Template(design, **wires)` places it.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
