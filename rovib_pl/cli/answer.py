"""The few lines that open a design's report: what it costs, and what its accuracy means."""

import math
from collections.abc import Iterator, Mapping
from decimal import ROUND_CEILING, Context
from typing import Any, TypeAlias

from rovib_pl.cli.tables import duration, figure

Record: TypeAlias = Mapping[str, Any]


def title(design: Record) -> str:
    count, limit, order = design["levels"], design["max_qubits"], design["expansion_order"]
    return (
        f"{design['molecule']}{f' ({order}-mode expansion)' if order else ''}, J = {design['j']}: "
        f"the lowest {f'{count} levels' if count > 1 else 'level'}, "
        f"tolerance {design['tolerance_cm1']:g} cm^-1"
        f"{f', at most {limit} qubits' if limit else ''}"
        f"{' (NOT MET: this is the closest design)' if design['unmet'] else ''}"
    )


def answer(design: Record) -> Iterator[tuple[str, str]]:
    """A label and a few sentences for each thing that a reader must know."""
    yield "One run", _one_run(design)
    yield "Confidence", _confidence(design)
    yield "Accuracy", _accuracy(design)
    if caveat := design["reference"]["caveat"]:
        yield "Caution", f"{caveat[0].upper()}{caveat[1:]}."
    yield "One level", _one_level(design)
    if design["levels"] > 1:
        many = design["many_levels"]
        yield (
            "All levels",
            f"{'' if design['trial_state']['overlap'] else 'At least '}"
            f"{figure(many['total_t_count'])} T gates. All {design['levels']} land within the "
            f"tolerance together with probability {probability(many['confidence'])}"
            f"{'' if design['verified'] else ' at worst'}.",
        )
    yield "Time", _time(design)
    if design["tuned"]:
        yield "Tuned", _tuned(design)
    if design["cliffords_dominate"]:
        yield "Warning", clifford_warning(design)


def model(record: Record) -> Iterator[tuple[str, str]]:
    """Which Hamiltonian stands for the molecule, and how well its surface was fitted."""
    yield "Hamiltonian", f"{record['hamiltonian'][0].upper()}{record['hamiltonian'][1:]}."
    if fit := record["surface_fit"]:
        failed = f", of which {fit['failed_points']} failed" if fit["failed_points"] else ""
        where = f"{fit['unused_points']} unused points" if fit["unused_points"] else "those points"
        yield (
            "Surface fit",
            f"From {fit['points']} points{failed}: {fit['form']}. Its rms error on {where} is "
            f"{fit['rms_error_cm1']:.2g} cm^-1, which moves the low levels by about "
            f"{fit['level_shift_cm1']:.2g} cm^-1. The tolerance does not cover this.",
        )


def probability(value: float) -> str:
    """A percentage that is rounded down, with enough digits to show what it lacks of 100."""
    value = min(value, 1 - 1e-8)  # no run is certain
    digits = min(max(math.ceil(-math.log10(1 - value)) - 1, 0), 6)
    if 0 < value < 0.01:
        return "under 1%"
    return f"{math.floor(value * 10 ** (digits + 2) + 1e-6) / 10**digits:.{digits}f}%"


def clifford_warning(design: Record) -> str:
    return (
        f"A step has {figure(design['cliffords_per_step'])} Clifford gates against "
        f"{figure(design['toffoli_per_step'])} Toffolis, so Cliffords would set the run time and "
        "the time given is far too short. Narrower lookups (--max-qubits) change that balance."
    )


def _one_run(design: Record) -> str:
    cost = f"{figure(design['t_count'])} T gates on {design['logical_qubits']} logical qubits"
    if design["counted"]:
        return f"{cost}, with every gate counted."
    exponent = design["scaling_exponent"]
    how = (
        f"assumed to need (entries)^{exponent:g} Walsh terms; see --exponent"
        if design["uses_exponent"]
        else "priced by a bound that holds for any table of their size"
    )
    return f"{cost}. This is extrapolated: tables too large to build are {how}."


def _confidence(design: Record) -> str:
    lands = (
        f"{'' if design['verified'] else 'If the estimated error holds, '}"
        f"{'A' if design['verified'] else 'a'} run lands within {design['tolerance_cm1']:g} cm^-1 "
        f"of its level with probability {probability(design['confidence'])} or more."
    )
    if design["requested_confidence"] is None:
        return f"{lands} The steps are for one standard deviation; see --confidence."
    return f"{lands} The steps are for {100 * design['requested_confidence']:.6g}%."


def _accuracy(design: Record) -> str:
    rounded_up = Context(2, ROUND_CEILING).create_decimal(repr(design["max_level_error_cm1"]))
    error = f"{float(rounded_up):g} cm^-1"
    if design["verified"]:
        text = f"Verified by an eigensolve: the circuit's levels are off by at most {error}."
    else:
        has_states = design["trial_state"]["levels"][0]["overlap"] is not None
        source = "the best states found" if has_states else "one- and two-mode problems"
        text = (
            f"Not verified. An estimate from {source}, which is no bound, has the circuit's "
            f"levels off by {error}."
        )
        if design["j"] and design["error_estimated_at_j"] == 0:
            text += " That is for J = 0, and the error at this J may be far larger."
    return f"{text} The error of the potential surface itself is not included."


def _tuned(design: Record) -> str:
    cause = f" It is tuned because {design['tuned_because']}." if design["tuned_because"] else ""
    return (
        "This design is fitted to its known levels, and its errors may cancel. It need not hold "
        f"for other levels, or on a slightly different surface.{cause}"
    )


def _one_level(design: Record) -> str:
    trial = design["trial_state"]
    overlap, source = trial["overlap"], trial["overlap_source"]
    total, preparation = figure(design["total_t_count"]), figure(trial["t_count"])
    cost = f"{total} T gates with a trial state ({preparation} T)"
    if overlap is None:
        return f"At least {cost}. No state was solved for, so repeats are left out; see --overlap."
    bound = "" if source == "given" else " or more"
    shown = overlap if source == "given" else math.floor(1000 * overlap + 1e-9) / 1000
    return f"{cost} and the expected repeats, for a squared overlap of {shown:g}{bound} ({source})."


def _time(design: Record) -> str:
    physical = design["physical"]
    if physical is None or physical["unmet"]:
        remark = f"No physical estimate: {physical['unmet']}." if physical else "See --physical."
        return (
            f"{duration(design['run_time_s'])} for one run's T gates alone, at "
            f"{figure(design['t_rate_per_s'])} a second. Error correction is left out. {remark}"
        )
    return (
        f"{duration(physical['run_time_s'])} for one run on {figure(physical['qubits'])} physical "
        f"qubits, by {physical['estimator']} for a surface code of distance "
        f"{physical['code_distance']}. It assumes an error rate of {physical['error_rate']:g}, "
        f"gates of {physical['gate_time_ns']} ns and measurements of "
        f"{physical['measurement_time_ns']} ns, takes logical Cliffords as free, and lets "
        f"{100 * physical['failure_probability']:g}% of runs fail."
    )
