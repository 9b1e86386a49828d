"""The command line: arguments in, exit status out. Imports are late, so that --help is quick."""

import gc
import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from sunwind.model.errors import SunwindError
from sunwind.model.progress import reporting_to
from sunwind.model.version import __version__
from sunwind.terminal import progress_on

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Recipe = Annotated[Path, typer.Argument(metavar="RECIPE", help="The recipe, a YAML file.")]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="OUT", help="The output folder [default: catalog/<name>]"
    ),
]


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"sunwind {__version__}")
        raise typer.Exit


@app.callback()
def sunwind(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version and exit.")
    ] = False,
) -> None:
    """Build quality-checked solar and wind resource datasets from a recipe.

    Exit status: 0 done, 2 a bad recipe or input, 3 a product failed QC, 1 anything else.
    """


@app.command()
def build(
    recipe: Recipe,
    output: Output = None,
    only: Annotated[
        list[str] | None,
        typer.Option(metavar="PRODUCT", help="Only this product and its inputs. May be repeated."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Rebuild what is up to date.")] = False,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Threads to use [default: one for each core]")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this dask.distributed scheduler.")
    ] = None,
) -> None:
    """Build the products that are out of date."""
    from sunwind.recipe.build import build_recipe

    built = build_recipe(
        recipe, output, only=only or (), force=force, workers=workers, scheduler=scheduler
    )
    print(built.directions())


@app.command()
def check(recipe: Recipe, output: Output = None) -> None:
    """Validate a recipe, open its sources and print the plan."""
    from sunwind.recipe.check import check_recipe

    print("\n".join(check_recipe(recipe, output)))


@app.command()
def inspect(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A file, a zarr store, a quoted glob or a URL.")
    ],
) -> None:
    """Say how a file is understood, and print a source block to paste."""
    from sunwind.recipe.inspection import inspect_file

    print("\n".join(inspect_file(file)))


@app.command()
def demo(output: Output = None) -> None:
    """Generate synthetic inputs and build them, offline."""
    from sunwind.demo import build_demo

    print(build_demo(output).directions())


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console may lack the letters of a title
    # Collecting among the libraries' million objects costs a second while importing, and on exit.
    gc.set_threshold(50_000)
    try:
        with reporting_to(progress_on(sys.stdout)):
            app(prog_name="sunwind")
    except SunwindError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_status)
    except MemoryError:
        sys.exit(
            "sunwind ran out of memory. Try fewer --workers, a smaller grid or smaller chunks."
        )
    except Exception as error:
        if os.environ.get("SUNWIND_DEBUG"):
            raise
        sys.exit(
            f"sunwind met an error that it does not expect: {type(error).__name__}: {error}\n"
            "The catalog is as it was. For a bug report, run again with SUNWIND_DEBUG=1."
        )
    finally:
        gc.freeze()
