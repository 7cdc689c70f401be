"""The `fe-fatigue` command. Its modules import their work only when it runs, so `--help` is instant."""

from typing import Annotated

import typer

from fe_fatigue import __version__

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)
fit = typer.Typer(no_args_is_help=True, help="Calibrate constants; each prints TOML ready to paste.")


def _version(asked: bool) -> None:
    if asked:
        print(f"fe-fatigue {__version__}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """How long a notched part lasts. Units are mm, N, MPa and degrees; lives are cycles."""


app.add_typer(fit, name="fit")


def main() -> None:
    app(prog_name="fe-fatigue")
