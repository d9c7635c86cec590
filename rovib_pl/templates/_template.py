"""The base of all templates: a circuit is designed from data, and then placed on wires.

A subclass gives a classmethod `design`, from which its constructor and signature are derived.
"""

import inspect
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from pennylane import QueuingManager
from pennylane.operation import Operator
from pennylane.ops import Adjoint
from pennylane.wires import Wires

from rovib_pl._arrays import is_traced
from rovib_pl.circuits.primitives.gradient import EXACT_BITS
from rovib_pl.circuits.primitives.routine import Routine
from rovib_pl.errors import InputError
from rovib_pl.templates import _qualtran  # noqa: F401  (it registers the templates with Qualtran)
from rovib_pl.templates._arguments import documented, signature_of
from rovib_pl.templates._forms import Form
from rovib_pl.templates._operation import RoutineOp
from rovib_pl.templates._placing import Registers, labels, place, place_exactly, self_contained
from rovib_pl.templates._precision import DEFAULT_BITS
from rovib_pl.templates._resources import Resources
from rovib_pl.templates._tracking import tally

# What an operation reads from its design, where the design has it.
_FROM_DESIGN = (
    *("zeta", "shift", "error", "self_inverse", "offset", "step", "loaded"),
    *("angles", "amplitudes", "targets", "energies"),
)


@dataclass(frozen=True, eq=False, repr=False)
class TemplateDesign:
    """A circuit for one template, with its data built in. It can be placed any number of times."""

    template: type["Template"]
    routine: Routine

    @cached_property
    def _form(self) -> Form:
        return Form(self.routine, design=self)

    @property
    def sizes(self) -> dict[str, int]:
        """The size of each register that is not empty, ready for `qml.registers`."""
        return {f"{name}_wires": size for name, size in self._form.layout.items() if size}

    @property
    def resources(self) -> Resources:
        """The gates and wires of one use."""
        return Resources(tally(self.routine), self._form.width)

    def _unitary(self, sizes: dict[str, int]) -> Callable[[], Any] | None:
        """A function for the sparse matrix of the gates on registers of these sizes, if known."""
        return None

    def __repr__(self) -> str:
        return f"<{self.template.__name__} design: {self.sizes}>"


class Template(RoutineOp):
    """A circuit made from data and wires, or a design placed on all of its registers."""

    # The constructor's wire arguments, in order, and the register that each one fills.
    _wire_arguments: ClassVar[dict[str, str]] = {
        "wires": "system",
        "ancilla_wires": "ancilla",
        "work_wires": "work",
        "gradient_wires": "gradient",
    }
    design: ClassVar[Callable[..., Any]]

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if not hasattr(cls, "design"):
            return
        signature = cls._signature()

        def __init__(self: Template, *args: Any, **kwargs: Any) -> None:
            RoutineOp.__init__(self, *cls._placed(signature, args, kwargs))

        own = inspect.Parameter("self", inspect.Parameter.POSITIONAL_ONLY)
        __init__.__signature__ = signature.replace(  # type: ignore[attr-defined]
            parameters=[own, *signature.parameters.values()]
        )
        cls.__init__ = __init__  # type: ignore[method-assign]
        cls.__doc__ = documented(cls.__doc__, signature)

    @classmethod
    def _signature(cls) -> inspect.Signature:
        return signature_of(cls.design, cls._wire_arguments)

    @classmethod
    def _from_data(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        """The design for the constructor's other arguments. It may add registers to `wires`."""
        return cls.design(**options)

    @classmethod
    def _from_operations(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        """As `_from_data`, where the data may be templates, whose wires then serve as defaults."""
        key, data = next(iter(options.items()), ("", ()))
        parts = data if isinstance(data, list | tuple) else [data]
        bases = (part.base if isinstance(part, Adjoint) else part for part in parts)
        if not (own := [op.registers for op in bases if isinstance(op, Template)]):
            return cls._from_data(wires, options)
        used = Wires.all_wires([registers.get("system_wires", Wires([])) for registers in own])
        single = parts is not data
        system = list(used) if single else wires.get("system", list(used))
        designs = [_design_on(part, system) for part in parts]
        design = cls._from_data(wires, {**options, key: designs[0] if single else designs})
        if "system" in design.routine.registers:
            wires.setdefault("system", system)
        for name in ("ancilla", "gradient", "work") if single else ():
            inherited = list(own[0].get(f"{name}_wires", ()))
            routine = self_contained(design.routine, wires) if name == "work" else design.routine
            if 0 < len(routine.wires.get(name, ())) <= len(inherited):
                wires.setdefault(name, inherited)
        return design

    @classmethod
    def _placed(
        cls, signature: inspect.Signature, args: tuple[Any, ...], kwargs: dict[str, Any]
    ) -> tuple[Form, list[Hashable]]:
        name, args = cls.__name__, (kwargs.pop("design"), *args) if "design" in kwargs else args
        if args and isinstance(design := args[0], TemplateDesign) and design.template is cls:
            if args[1:]:
                raise InputError(f"{name} takes its registers by name: {', '.join(design.sizes)}")
            return design._form, place_exactly(name, design._form, cls._named(kwargs))
        if args and isinstance(args[0], TemplateDesign) and not hasattr(args[0], "zeta"):
            raise InputError(f"{name} takes data, or the result of {name}.design; got {args[0]}")
        others = {key for key in kwargs if key.endswith("_wires")} - signature.parameters.keys()
        given = {key: kwargs.pop(key) for key in others}
        try:
            options = dict(signature.bind(*args, **kwargs).arguments)
        except TypeError as error:
            raise TypeError(f"{name}{signature}: {error}") from None
        given |= {key: options.pop(key) for key in cls._wire_arguments if key in options}
        wires = cls._named(given)
        if is_traced([*options.values()]):
            raise InputError(f"{name} builds its data into its gates, so JAX cannot trace them")
        design = cls._designed(wires, options)
        spelling = {register: key for key, register in cls._wire_arguments.items()}
        return place(name, design, wires, spelling)

    @classmethod
    def _designed(cls, wires: Registers, options: dict[str, Any]) -> TemplateDesign:
        """The design, whose default precision is lowered if that makes it fit the ancillas."""
        for value in options.values():  # operations given as data are not applied themselves
            for part in value if isinstance(value, list | tuple) else [value]:
                if isinstance(part, Operator):
                    QueuingManager.remove(part)
        with QueuingManager.stop_recording():
            design = cls._from_operations(wires, dict(options))
            short = design.sizes.get("ancilla_wires", 0) - len(wires.get("ancilla", ()))
            adjustable = "bits" in inspect.signature(cls.design).parameters and "ancilla" in wires
            is_default = options.get("bits") is None and options.get("tolerance") is None
            if not (adjustable and is_default and 0 < short <= DEFAULT_BITS - EXACT_BITS):
                return design
            coarser = cls._from_operations(wires, {**options, "bits": DEFAULT_BITS - short})
        return min(design, coarser, key=lambda one: one.sizes["ancilla_wires"])

    @classmethod
    def _named(cls, arguments: dict[str, Any]) -> Registers:
        """The labels of each register that these wire arguments give."""
        wires: Registers = {}
        for key, given in arguments.items():
            register = cls._wire_arguments.get(key, key.removesuffix("_wires"))
            if register in wires:
                raise InputError(f"{cls.__name__} was given its {register} wires twice")
            if found := labels(given):
                wires[register] = found
        return wires

    @property
    def registers(self) -> dict[str, Wires]:
        """The wires of each register, under the names that `design.sizes` uses."""
        return {
            f"{name}_wires": Wires([self.wires[at] for at in places if at < len(self.wires)])
            for name, places in self.form.positions.items()
        }

    @property
    def control_wires(self) -> Wires:
        """The address register, where the constructor calls it so, as `qml.QROM` does."""
        addressed = "control_wires" in self._wire_arguments
        return self.registers["address_wires"] if addressed else Wires([])

    def __getattr__(self, name: str) -> Any:
        if name in _FROM_DESIGN:
            return getattr(self.form.design, name)
        register = self._wire_arguments.get(name, name.removesuffix("_wires"))
        if name in self._wire_arguments or (register != name and not name.startswith("_")):
            if f"{register}_wires" in self.registers:
                return self.registers[f"{register}_wires"]
            if name in self._wire_arguments:
                return Wires([])
        raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")


def _design_on(part: Any, system: list[Hashable]) -> Any:
    """A placed block-encoding, or its adjoint, as a design for the whole `system` register."""
    if isinstance(part, Adjoint):
        return _design_on(part.base, system).adjoint()
    if not isinstance(part, Template):
        return part
    design, own = part.form.design, part.registers.get("system_wires", ())
    if not hasattr(design, "embed") or list(own) == system:
        return design
    if outside := [wire for wire in own if wire not in system]:
        raise InputError(f"{part.name} acts on wire {outside[0]!r}, which is not among {system}")
    return design.embed(len(system), [system.index(wire) for wire in own])
