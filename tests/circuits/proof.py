"""The checks that every routine must pass."""

import numpy as np

from tests.support.simulate import block, emitted_counts


def prove(routine, names, expected, columns=None, atol=1e-10):
    """The gates give `expected`, inverted and controlled too, and are as many as declared."""
    expected = np.asarray(expected)
    picked = slice(None) if columns is None else list(columns)
    controlled = routine.with_control()
    forms = [
        (routine, expected, {}),
        (routine.adjoint(), expected.conj().T, {}),
        (controlled, expected, {}),
        (controlled.adjoint(), expected.conj().T, {}),
        (controlled, np.eye(len(expected)), {"control": 0}),
    ]
    for seed, (form, matrix, fixed) in enumerate(forms):
        found = block(form, *names, columns=columns, seed=seed, **fixed)
        np.testing.assert_allclose(found, matrix[:, picked], atol=atol, rtol=0)
        assert form.counts == emitted_counts(form)


def assert_self_inverse(routine, *names):
    whole = block(routine, *names)
    np.testing.assert_allclose(whole @ whole, np.eye(len(whole)), atol=1e-10)
