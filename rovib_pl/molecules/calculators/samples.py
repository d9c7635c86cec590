"""Call a calculator at most once for each geometry, and keep what it gives."""

import concurrent.futures
import contextlib
import hashlib
import json
import pickle
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from rovib_pl.errors import InputError
from rovib_pl.molecules.isotopes import element_of
from rovib_pl.molecules.surfaces.function import describe
from rovib_pl.molecules.surfaces.script import Script, summary
from rovib_pl.molecules.units import unit_size

Progress: TypeAlias = Callable[[str, float], object]  # hears a stage and the fraction of it done
Record: TypeAlias = dict[str, Any]  # positions, and then an error or an energy and maybe forces

_CALCULATOR_IN_USE = threading.RLock()  # a calculator holds the state of its last geometry


@dataclass(frozen=True, eq=False)
class Calculation:
    """ASE atoms and their calculator, or the script that defines one. Workers receive this."""

    atoms: Any
    source: Any

    def __call__(self, positions: np.ndarray) -> Record:
        script = self.source if isinstance(self.source, Script) else None
        with _CALCULATOR_IN_USE, script.active() if script else contextlib.nullcontext():
            atoms = self.atoms.copy()
            atoms.positions = positions
            try:
                return {"positions": positions.tolist(), **_results(atoms, self._calculator)}
            except (Exception, SystemExit) as error:
                with contextlib.suppress(Exception):
                    atoms.calc.reset()  # or the next point would start from the failed one
                return {"positions": positions.tolist(), "error": summary(error)}

    @property
    def _calculator(self) -> Any:
        named = self.source.function if isinstance(self.source, Script) else self.source
        return named() if isinstance(named, type) else getattr(named, "calc", None) or named

    @property
    def identity(self) -> str:
        """A digest of what the energies depend on, as far as that can be seen."""
        if isinstance(self.source, Script):
            method: object = self.source.sources
        else:
            method = (type(self.source).__qualname__, getattr(self.source, "parameters", None))
        charges = self.atoms.get_initial_charges(), self.atoms.get_initial_magnetic_moments()
        parts = (method, self.atoms.numbers, charges, self.atoms.info)
        text = json.dumps(parts, default=_plain, skipkeys=True)
        return hashlib.sha256(text.encode()).hexdigest()[:12]


def calculation_of(symbols: Sequence[str], source: Any, template: Any = None) -> Calculation:
    """The calculation of these atoms. ASE atoms as a `template` lend their charges and spins."""
    try:
        from ase import Atoms
    except ImportError:
        raise InputError(
            'a calculator needs ASE; install it with pip install "rovib-pl[calculators]"'
        ) from None
    named = source.function if isinstance(source, Script) else source
    if isinstance(named, Atoms):
        template = named
        if named.calc is None:
            raise InputError("the atoms have no calculator; set their calc")
    if unknown := [symbol for symbol in symbols if not element_of(symbol)]:
        raise InputError(f"a calculator needs elements, and {unknown[0]!r} is none; correct it")
    atoms = Atoms(symbols) if template is None else template.copy()
    if atoms.get_chemical_symbols() != list(symbols):
        raise InputError(
            f"the calculator's atoms are not {', '.join(symbols)}; give them in this order"
        )
    if atoms.pbc.any():
        raise InputError(
            "the atoms are periodic, but only a free molecule is solved; set pbc=False"
        )
    atoms.set_constraint()  # every atom vibrates
    return Calculation(atoms, source)


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else type(value).__name__


def _results(atoms: Any, calculator: Any) -> Record:
    atoms.calc, results = calculator, {}
    if hasattr(calculator, "get_forces"):
        with contextlib.suppress(NotImplementedError):  # forces first: they bring the energy too
            results["forces"] = np.asarray(atoms.get_forces(), dtype=float).tolist()
    results["energy"] = float(np.asarray(atoms.get_potential_energy()).item())
    if not all(np.isfinite(value).all() for value in results.values()):
        raise ArithmeticError("the energy or a force is not finite")
    return results


class Points(NamedTuple):
    """Energies in cm^-1, NaN where the calculator failed, and their gradients if it has forces."""

    energies: np.ndarray
    gradients: np.ndarray | None


class Samples:
    """The points computed so far. Each is added to the file at `path` as soon as it is known."""

    def __init__(
        self,
        calculation: Calculation,
        path: Path | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        self.calculation, self.path, self.executor = calculation, path, executor
        self.progress = progress or _OccasionalLines()
        self.has_forces = False
        self.used: dict[bytes, Record] = {}
        self._kept = {_key(record["positions"]): record for record in self._read()}

    def at(self, geometries: np.ndarray, stage: str) -> Points:
        """The calculator's results at these geometries (points, atoms, 3)."""
        # Rounding lets a later run find a point again, whatever its own last bits are.
        geometries = geometries.round(9) + 0.0
        keys = [_key(geometry) for geometry in geometries]
        self.used |= {key: self._kept[key] for key in keys if key in self._kept}
        wanted = {k: g for k, g in zip(keys, geometries, strict=True) if k not in self.used}
        failures = 0
        for done, record in enumerate(self._computed(list(wanted.values())), 1):
            self.used[_key(record["positions"])] = record
            failures = failures + 1 if "error" in record else 0
            if not failures:
                self._write(record)
            elif failures == 20:  # the cause is then not the geometry
                raise self.failure("20 points in a row")
            self.progress(f"{stage}: {done} of {len(wanted)} points", done / len(wanted))
        records = [self.used[key] for key in keys]
        self.has_forces = self.has_forces or any("forces" in record for record in records)
        unit = unit_size("energy", "eV")
        energies = unit * np.array([record.get("energy", np.nan) for record in records])
        if not self.has_forces:
            return Points(energies, None)
        absent = np.full(geometries.shape[1:], np.nan)
        return Points(energies, -unit * np.array([r.get("forces", absent) for r in records]))

    @property
    def failed(self) -> list[Record]:
        return [record for record in self.used.values() if "error" in record]

    def failure(self, what: str) -> InputError:
        """The error for failures that the fit cannot do without."""
        kept = f"; the other points are kept in {self.path}" if self.path else ""
        return InputError(
            f"the calculator failed at {what}, last with {_named(self.failed[-1])}; "
            f"check its settings and convergence limits{kept}"
        )

    def finish(self) -> None:
        """Name the failed points. They are kept only now, so a run that they stop retries them."""
        for record in self.failed:
            if _key(record["positions"]) not in self._kept:
                self._write(record)
        for record in self.failed[:10]:
            warnings.warn(f"the fit leaves out a point: {_named(record)}", stacklevel=2)
        if more := len(self.failed[10:]):
            place = f", which {self.path} lists" if self.path else "; samples=FILE lists them"
            warnings.warn(f"the fit leaves out {more} more failed points{place}", stacklevel=2)

    def _computed(self, geometries: list[np.ndarray]) -> Iterator[Record]:
        if self.executor is None:
            yield from map(self.calculation, geometries)
            return
        running: set[Future] = set()
        try:
            for geometry in geometries:
                running.add(self.executor.submit(self.calculation, geometry))
                # Enough points are in flight for a large cluster, and results are kept meanwhile.
                patience = 0 if len(running) < 512 else None
                done, running = concurrent.futures.wait(running, patience, "FIRST_COMPLETED")
                yield from (future.result() for future in done)
            yield from (future.result() for future in concurrent.futures.as_completed(running))
        except (TypeError, AttributeError, pickle.PicklingError) as error:
            raise InputError(
                "the calculator cannot be pickled for the workers; give one that "
                "has not run yet, or name it in a job file, which sends its source instead"
            ) from error
        finally:
            for future in running:
                future.cancel()

    def _read(self) -> list[Record]:
        if self.path is None:
            return []
        header = {"calculator": self.calculation.identity, "units": "eV, angstrom"}
        try:
            lines = self.path.read_bytes().splitlines() if self.path.exists() else []
        except OSError as error:
            raise InputError(f"cannot read the samples {self.path}: {error.strerror}") from error
        if not lines:
            self._write(header)
        elif _parsed(lines[0]) != header:
            raise InputError(
                f"{self.path} does not hold samples of these atoms and this calculator; "
                "name another file"
            )
        # A line that an interrupt cut short is skipped, and its point is computed again.
        return [record for record in map(_parsed, lines[1:]) if "positions" in record]

    def _write(self, record: Record) -> None:
        if self.path is None:
            return
        try:
            with self.path.open("a", encoding="utf-8") as file:
                file.write("\n" * bool(file.tell()) + json.dumps(record))
        except OSError as error:
            raise InputError(
                f"cannot keep samples in {self.path}: {error.strerror}; "
                "set samples to a file that can be written"
            ) from error


def _parsed(line: bytes) -> Record:
    try:
        record = json.loads(line)
    except ValueError:
        return {}
    return record if isinstance(record, dict) else {}


def _key(positions: Any) -> bytes:
    return np.asarray(positions, dtype=float).tobytes()


def _named(record: Record) -> str:
    return f"{record['error']} at {describe(np.array(record['positions']))}"


class _OccasionalLines:
    """The progress shown by default: a line on standard error every ten seconds."""

    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, stage: str, _done: float) -> None:
        if time.monotonic() - self.last > 10:
            self.last = time.monotonic()
            print(stage, file=sys.stderr)
