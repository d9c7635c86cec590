"""Qualtran, a peer library, reaches our Toffoli count through `qml.to_bloq`."""

import numpy as np
import pennylane as qml
import pytest

from rovib_pl import templates as t

counting = pytest.importorskip(
    "qualtran.resource_counting", reason="Qualtran is optional: install the extra `peers`"
)
TABLE = np.random.default_rng(0).integers(8, size=32)


@pytest.mark.parametrize("template", [t.WalshQROM, t.SelectSwapQROM, t.DirtyQROM, t.TableLookup])
def test_qualtran_counts_the_same_toffolis(template):
    design = template.design(TABLE)
    bloq = qml.to_bloq(template(design, **qml.registers(design.sizes)))
    cost = counting.get_cost_value(bloq, counting.QECGatesCost()).total_t_and_ccz_count()
    assert cost["n_ccz"] + cost["n_t"] / 4 == design.resources.toffoli > 0
