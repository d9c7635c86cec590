"""A template's signature, and the words for the arguments that many templates share."""

import inspect
import re
import textwrap
from collections.abc import Callable, Iterable
from inspect import Parameter
from typing import Any

_SHARED = {
    "wires": "The system register. Its first wire is the most significant bit.",
    "control_wires": "The address register. Its first wire is the most significant bit.",
    "target_wires": "The register that receives the value. It must start in 0.",
    "ancilla_wires": "The wires on whose 0 the block lies. The first ones are taken, and any "
    'others stay idle. If omitted, they are labelled "ancilla_0", "ancilla_1" and so on.',
    "estimation_wires": "The register that receives the reading. It must start in 0.",
    "work_wires": "Wires that start and end in 0. The first ones are taken, and any others stay "
    'idle. If omitted, the gates use wires of their own, labelled "added_0" and so on.',
    "gradient_wires": "Wires that hold the state of `PhaseGradient`, which many templates can "
    "share. If omitted, the template prepares and unprepares its own on its work wires.",
    "data": "The table, in row-major order: non-negative integers, which are loaded as they are; "
    "rows of bits or bit strings, as `qml.QROM` takes them; or other real numbers, which are "
    "loaded as unsigned integers v that stand for `offset + step * v`.",
    "clean": "Whether the work wires end in 0, which costs an uncomputation. If False, the first "
    "of them keep junk until `qml.adjoint` of the same operation clears it.",
    "tolerance": "The error allowed, in the data's units. The attribute `error` is measured.",
    "bits": "The precision of loaded values and angles, in place of a tolerance. With neither, it "
    "is 16, or what the target wires or the ancilla wires that are given can hold.",
    "lookup": 'The method of the lookups inside, such as "select_swap" or "walsh_hadamard". The '
    "default is the cheapest.",
    "lookup_qubits": "The most wires that any one lookup inside should use beside its address. If "
    "none fits, the narrowest is taken.",
    "max_qubits": "The most wires in all. The default is what the given wires allow.",
}


def signature_of(
    design: Callable[..., Any], wire_arguments: Iterable[str], **extra: Any
) -> inspect.Signature:
    """The data that `design` takes, then the wires, then its options and any `extra` ones."""
    data, options = [], []
    for parameter in inspect.signature(design).parameters.values():
        if parameter.kind is Parameter.KEYWORD_ONLY:
            options.append(parameter)
        else:  # a table has the name that qml.QROM gives it
            data.append(parameter.replace(name="data") if parameter.name == "table" else parameter)
    wires = [Parameter(k, Parameter.POSITIONAL_OR_KEYWORD, default=None) for k in wire_arguments]
    options += [Parameter(k, Parameter.KEYWORD_ONLY, default=v) for k, v in extra.items()]
    return inspect.Signature([p.replace(annotation=p.empty) for p in data + wires + options])


def documented(docstring: str | None, signature: inspect.Signature) -> str:
    """The docstring with its Args in the signature's order, and the shared ones filled in."""
    text = inspect.cleandoc(docstring or "")
    if not (section := re.search(r"^Args:\n((?: {4}.*\n?)+)", text, re.MULTILINE)):
        return text
    own = dict(re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", section[1], re.MULTILINE))
    lines = [
        textwrap.fill(
            f"{name}: {' '.join(words.split())}",
            96,
            initial_indent=4 * " ",
            subsequent_indent=8 * " ",
        )
        for name in signature.parameters
        if (words := own.get(name, _SHARED.get(name)))
    ]
    return text[: section.start(1)] + "\n".join(lines) + "\n" + text[section.end(1) :]
