"""The commands under one name, and the exit status of each kind of failure."""

import sys
from typing import Any, NoReturn

import click

from rovib_pl.cli.common import complain
from rovib_pl.cli.costs import estimate, optimize
from rovib_pl.cli.levels import levels
from rovib_pl.cli.qrom import qrom
from rovib_pl.cli.simulate import simulate
from rovib_pl.errors import InputError, LimitError

BAD_INPUT = 2
UNMET = 3


class _Commands(click.Group):
    """A group whose failures are one line on standard error."""

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:  # type: ignore[override]
        try:
            status = super().main(*args, **{**kwargs, "standalone_mode": False})
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            status = BAD_INPUT
        except click.ClickException as error:
            status = _fail(error.format_message(), BAD_INPUT)
        except InputError as error:
            status = _fail(str(error), BAD_INPUT)
        except MemoryError:
            status = _fail("out of memory; ask for fewer levels or a smaller grid", BAD_INPUT)
        except LimitError as error:
            status = _fail(str(error), UNMET)
        sys.exit(status or 0)


def _fail(cause: str, status: int) -> int:
    complain(cause)
    return status


@click.group(
    cls=_Commands,
    commands=[levels, estimate, optimize, simulate, qrom],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="rovib-pl")
def commands() -> None:
    """Rovibrational levels, and what they would cost by quantum phase estimation.

    A TARGET is a built-in molecule, a job file, a force-field file (Gaussian, CFOUR, MidasCpp or
    VHCI) or a saved result. Energies are in cm^-1.

    \b
    The built-in molecules are water, h2s, co, methane, psb3, acetonitrile-xtb,
    benzene-xtb, generic21, generic30 and generic51.

    Exit status: 0 success, 2 bad input, 3 the tolerance or the qubit limit cannot be met.
    """
