"""PennyLane templates, and the tools that count a circuit's resources.

A template takes data and wires, as in `WalshQROM(data, control_wires, target_wires)`. Helper wires
that are left out are supplied. To learn a circuit's sizes and cost first, use two steps:
`design = Template.design(data)`, and then `Template(design, **qml.registers(design.sizes))`.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
