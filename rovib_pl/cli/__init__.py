"""The `rovib-pl` command. Its modules import the library late, so that `--help` is instant."""


def main() -> None:
    """The entry point of the `rovib-pl` script."""
    from rovib_pl.cli.process import run

    run()
