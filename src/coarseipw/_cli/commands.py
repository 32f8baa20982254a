"""The commands. Each imports its machinery when it runs, so that --help stays quick."""

from typing import Annotated, Any

import typer

import coarseipw
from coarseipw._cli.evidence import Diagnose, Evidence, IncludeRows, ReportPath
from coarseipw._cli.flags import keywords_of, with_flags
from coarseipw._cli.reading import READING_FLAGS
from coarseipw._cli.switches import Commands
from coarseipw._cli.terminal import print_json, print_warnings, progress_bar
from coarseipw._flags import NOT_FOR
from coarseipw._wording import spelled_as

File = Annotated[
    str,
    typer.Argument(
        metavar="FILE",
        help="CSV, Excel, Parquet, Arrow, Stata, SPSS, SAS or JSON Lines; - is standard input.",
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace a file that exists.")]

DEMO_COVARIATES = "sex,race,age,education,smokeintensity,smokeyrs,exercise,active,wt71"


def _examples(*lines: str) -> str:
    return "Examples:\n\n" + "\n\n".join(f"coarseipw {line}" for line in lines)


app = typer.Typer(
    help="Treatment effects with honest intervals, even where propensity scores are extreme.",
    epilog=_examples(
        "demo",
        "estimate study.csv --treatment drug --outcome days --covariates age,sex",
        "estimate --help",
    ),
    cls=Commands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"coarseipw {coarseipw.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def _show(result: "coarseipw.Result", as_json: bool, evidence: Evidence) -> None:
    from coarseipw._views.summary_text import summary_text

    if as_json:
        print_json(evidence.as_dict(result, result.diagnostics))
    else:
        with spelled_as("flags"):
            # The diagnostics open with the whole verdict.
            verdict = None if evidence.diagnostics else result.diagnostics._findings.verdict
            print(summary_text(result, verdict, with_warnings=False), flush=True)
            evidence.print(result.diagnostics)
    with spelled_as("flags"):
        print_warnings(result.warnings)
    evidence.write_report(result)


@app.command(
    epilog=_examples(
        "estimate study.csv --treatment drug --outcome days --covariates age,sex",
        "estimate study.dta --treatment drug --outcome died --scale risk_ratio --cluster clinic",
        "estimate study.xlsx --treatment drug --outcome days --estimand att --json",
        "estimate study.csv --treatment drug --outcome days --diagnostics --report study.html",
    )
)
@with_flags()
def estimate(
    file: File,
    as_json: Json = False,
    diagnostics: Diagnose = False,
    report: ReportPath = None,
    overwrite: Overwrite = False,
    include_rows: IncludeRows = False,
    **flags: Any,
) -> None:
    """Estimate a treatment's effect, with its interval."""
    evidence = Evidence(diagnostics, report, overwrite, include_rows)
    with progress_bar():
        result = coarseipw.estimate(file, **keywords_of(flags))
    _show(result, as_json, evidence)


@app.command(epilog=_examples("compare study.csv --treatment drug --outcome days --clip 0.01"))
@with_flags(without=NOT_FOR["compare"])
def compare(
    file: File,
    methods: Annotated[
        str | None, typer.Option(metavar="LIST", help="Default: all that suit the study.")
    ] = None,
    as_json: Json = False,
    diagnostics: Diagnose = False,
    report: ReportPath = None,
    overwrite: Overwrite = False,
    include_rows: IncludeRows = False,
    **flags: Any,
) -> None:
    """Show the methods side by side, on one set of fitted models."""
    from coarseipw._views.summary_text import comparison_text, shared_remarks

    evidence = Evidence(diagnostics, report, overwrite, include_rows)
    with progress_bar():
        comparison = coarseipw.compare(file, methods=methods, **keywords_of(flags))
    first = comparison._first
    if as_json:
        print_json(evidence.as_dict(comparison, first.diagnostics))
    else:
        with spelled_as("flags"):
            print(comparison_text(comparison, comparison._skipped, False), flush=True)
            if diagnostics:
                print(f"\n{comparison.balance}\n\nThe diagnostics of the method {first.method}:")
            evidence.print(first.diagnostics)
    with spelled_as("flags"):
        print_warnings(shared_remarks(comparison, "warnings"))
    evidence.write_report(comparison)


@app.command(epilog=_examples("weights study.csv --treatment drug --covariates age,sex -o w.csv"))
@with_flags(without=NOT_FOR["weights"])
def weights(
    file: File,
    output: Annotated[
        str | None,
        typer.Option(
            "--output", "-o", metavar="PATH", help="A .csv, .tsv or .parquet. Default: print CSV."
        ),
    ] = None,
    stabilize: Annotated[
        bool, typer.Option("--stabilize", help="Scale each arm's weights to a mean of about 1.")
    ] = False,
    overwrite: Overwrite = False,
    diagnostics: Diagnose = False,
    **flags: Any,
) -> None:
    """Write a score and a weight for each row. No outcome is needed."""
    from coarseipw._views.table_file import check_destination, csv_text

    if output is not None:
        check_destination(output, overwrite)
    with progress_bar():
        table = coarseipw.weights(file, stabilize=stabilize, **keywords_of(flags))
    if output is None:
        for number, part in enumerate(table._tables()):
            print(csv_text(part, with_header=not number), end="")
    else:
        table.write(output, overwrite=overwrite)
    with spelled_as("flags"):
        typer.echo(table._overview(), err=output is None)
    if diagnostics:
        typer.echo(f"\n{table.diagnostics}", err=output is None)
    with spelled_as("flags"):
        print_warnings(table.warnings)


@app.command(epilog=_examples("pool imputed-*.csv --treatment drug --outcome days"))
@with_flags()
def pool(
    files: Annotated[list[str], typer.Argument(metavar="FILES", help="The imputed tables.")],
    as_json: Json = False,
    report: ReportPath = None,
    overwrite: Overwrite = False,
    **flags: Any,
) -> None:
    """Estimate on each imputed table, and pool by Rubin's rules."""
    evidence = Evidence(report=report, overwrite=overwrite)
    with progress_bar():
        result = coarseipw.pool(coarseipw.estimate(file, **keywords_of(flags)) for file in files)
    _show(result, as_json, evidence)


@app.command(epilog=_examples("inspect study.csv", "inspect study.xlsx --sheet 2"))
@with_flags(only=READING_FLAGS)
def inspect(file: File, as_json: Json = False, **flags: Any) -> None:
    """Show how a file is read."""
    from coarseipw._cli.inspect import inspect_file
    from coarseipw._tables.options import ReadOptions

    inspect_file(file, ReadOptions(**flags), as_json)


@app.command()
def demo(
    as_json: Json = False,
    diagnostics: Diagnose = False,
    report: ReportPath = None,
    overwrite: Overwrite = False,
    include_rows: IncludeRows = False,
) -> None:
    """Estimate how much weight people gain by quitting smoking, on the bundled NHEFS data."""
    evidence = Evidence(diagnostics, report, overwrite, include_rows)
    if not as_json:
        print(
            "How many kilograms do smokers gain by quitting? The NHEFS data are from the US\n"
            "National Center for Health Statistics, as extracted by Hernán and Robins.\n"
            "This runs\n\n"
            "  coarseipw estimate nhefs.csv --treatment qsmk --outcome wt82_71 \\\n"
            f"    --covariates {DEMO_COVARIATES}\n"
        )
    with progress_bar():
        result = coarseipw.estimate(coarseipw.nhefs_path(), "qsmk", "wt82_71", DEMO_COVARIATES)
    _show(result, as_json, evidence)


@app.command()
def paper(as_json: Json = False) -> None:
    """Compute each claim of the paper, and print it beside what is claimed."""
    from coarseipw._cli.paper import print_claims

    print_claims(as_json)
