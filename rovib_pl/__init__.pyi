# The public names, for `__init__.py` and type checkers. A docstring would hide the package's own.

from . import simulation as simulation
from . import templates as templates
from .circuits.lookup.compare import compare_lookups as compare_lookups
from .circuits.lookup.scaling import fit_toffolis as fit_toffolis
from .circuits.lookup.scaling import lipschitz_error as lipschitz_error
from .circuits.lookup.scaling import lipschitz_qubits as lipschitz_qubits
from .design.api import estimate as estimate
from .design.api import zeta as zeta
from .design.design import Design as Design
from .design.results import Result as Result
from .design.results import load_result as load_result
from .design.results import save_result as save_result
from .errors import InputError as InputError
from .errors import LimitError as LimitError
from .grids.grid_levels import grid_levels as grid_levels
from .grids.levels import Levels as Levels
from .grids.levels import levels as levels
from .grids.start import start_grid as start_grid
from .hamiltonian.grid import Grid as Grid
from .hamiltonian.grid import clearance as clearance
from .molecules.builtin import builtin as builtin
from .molecules.custom import molecule_from as molecule_from
from .molecules.job import read_job as read_job
from .molecules.molecule import Model as Model
from .molecules.molecule import Molecule as Molecule
from .optimization.api import optimize as optimize
from .optimization.qpe_cost import qpe_cost as qpe_cost

__version__: str
