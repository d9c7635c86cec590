"""Acetonitrile's levels by our tensor train, and by TeNPy's DMRG with the same preparation."""

import time
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from experiments._shared import MissingInput, table, write_report
from experiments.train_levels import on_hermite_grid, published_levels
from rovib_pl.hamiltonian.terms import Hamiltonian
from rovib_pl.solvers.solve import guesses_for, solve
from rovib_pl.solvers.train.mean_field import coupled_order, mean_field
from rovib_pl.solvers.train.mpo import compressed
from rovib_pl.solvers.train.products import products_of


def run(quick: bool, output: Path) -> None:
    try:
        import tenpy
    except ImportError:
        raise MissingInput("TeNPy is absent; install the extra `peers`") from None
    count, points, wanted, bond = (1, 4, 5.0, 4) if quick else (10, 8, 0.05, 16)
    hamiltonian, levels = on_hermite_grid("ch3cn", points), published_levels("ch3cn")[:count]
    start = time.process_time()
    found = solve(hamiltonian, count, tolerance=wanted)
    ours = time.process_time() - start
    rows = [["ours", max(found.as_train().bonds), abs(found.energies - levels).max(), ours, 1.0]]
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        energies = tenpy_levels(hamiltonian, count, bond, wanted)
    seconds = time.process_time() - start
    rows.append(["TeNPy", bond, abs(energies - levels).max(), seconds, seconds / ours])
    write_report(
        output,
        "train_beside_tenpy",
        "The tensor-train solver beside TeNPy",
        f"Acetonitrile's lowest {count} levels on {points} Hermite points a mode, against the "
        f"published ones. We ask for {wanted} cm^-1. TeNPy {tenpy.__version__}, with its compiled "
        "kernels, finds one level at a time. It is given our order of the modes, our compressed "
        "operator and our mean-field starts, and a small bond, which favours its time: where its "
        "error is past ours, the ratio is a lower limit. It "
        "runs its one-site algorithm, which here is quicker than its two-site one.",
        table(["Solver", "Bond", "Worst error, cm^-1", "CPU s", "Time over ours"], rows),
    )


def tenpy_levels(hamiltonian: Hamiltonian, count: int, bond: int, wanted: float) -> np.ndarray:
    from tenpy.algorithms import dmrg
    from tenpy.linalg.np_conserved import Array, LegCharge
    from tenpy.models.lattice import TrivialLattice
    from tenpy.models.model import MPOModel
    from tenpy.networks.mpo import MPO
    from tenpy.networks.mps import MPS
    from tenpy.networks.site import Site

    products = products_of(hamiltonian, hamiltonian.sizes)
    field = mean_field(products, guesses_for(hamiltonian, None))
    order, densities = coupled_order(products, field, count), field.densities(count)
    zero = field.energy + 5000  # TeNPy projects known states to zero, so the rest must lie below
    shifted = products.shifted(-zero).reordered(order)
    cores: list[Any] = []
    sites = []
    for site in compressed(shifted, [densities[mode] for mode in order], 1e-4)[0]:
        unit = np.eye(len(site.diagonal))
        core = np.einsum("pab,pq->abpq", site.diagonal, unit)
        core += np.einsum("ac,cpq,cb->abpq", site.left, site.matrices, site.right)
        # TeNPy wants each bond's first and last operators to be the identities on either side.
        is_first, is_last = not cores, len(cores) == len(order) - 1
        core = np.pad(core, [(1 - is_first, 1), (1, 1 - is_last), (0, 0), (0, 0)])
        core[0, 0] = core[-1, -1] = unit
        sites.append(Site(LegCharge.from_trivial(len(unit))))
        legs = [LegCharge.from_trivial(n, qconj=(-1) ** k) for k, n in enumerate(core.shape)]
        cores.append(Array.from_ndarray(core, legs, labels=["wL", "wR", "p", "p*"]))
    model = MPOModel(TrivialLattice(sites), MPO(sites, cores, "finite", 0, -1))
    energies: list[float] = []
    known: list[Any] = []
    for quanta in field.lowest(count):
        state = MPS.from_product_state(sites, [field.functions[k][:, quanta[k]] for k in order])
        options = {
            "trunc_params": {"chi_max": bond, "svd_min": 1e-8},
            "mixer": True,
            "mixer_params": {"amplitude": 1e-8, "disable_after": 2},
            "max_E_err": wanted / 2 / 5000,
            "max_S_err": 1.0,
            "max_trunc_err": 1.0,
            "max_sweeps": 10,
            "diag_method": "lanczos",
        }
        engine = dmrg.SingleSiteDMRGEngine(state, model, options, orthogonal_to=known[:])
        energies.append(engine.run()[0] + zero)
        known.append(state)
    return np.sort(energies)
