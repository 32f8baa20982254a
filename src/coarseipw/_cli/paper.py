"""`coarseipw paper`: each claim of the paper beside the value computed for it."""

import json
from dataclasses import asdict

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

_PAPER = (
    '"Smaller Confidence Intervals From IPW Estimators via Data-Dependent Coarsening" '
    "(Kalavasis, Mehrotra and Zampetakis, COLT 2024)"
)


def print_claims(as_json: bool) -> None:
    # Imported here, so that the other commands never load the theory.
    from coarseipw.theory._claims import ORDER_CONSTANT, all_claims

    claims = all_claims()
    if as_json:
        rows = [asdict(claim) | {"holds": claim.holds} for claim in claims]
        print(json.dumps({"paper": _PAPER, "claims": rows}, indent=2, allow_nan=False))
        return

    console = Console(highlight=False, markup=False)

    def printable(text: str) -> str:
        # A stream without Greek letters, such as a pipe on Windows, gets escapes and not a crash.
        return text.encode(console.encoding, "backslashreplace").decode(console.encoding)

    table = Table(box=box.SIMPLE_HEAD, leading=1, pad_edge=False)
    table.add_column("claim", overflow="fold")
    for heading in ("computed", "claimed", "as printed"):
        table.add_column(heading, justify="right", no_wrap=True)
    for claim in claims:
        text = Text.assemble((printable(claim.name), "bold"), "\n", printable(claim.statement))
        if claim.correction:
            text.append(printable(f"\nCorrection: {claim.correction}"), "yellow")
        verdict = Text("holds", "green") if claim.holds else Text("fails", "red")
        table.add_row(
            text, f"{claim.computed:.4g}", f"{claim.relation} {claim.claimed:.4g}", verdict
        )
    summary = (
        f"{sum(claim.holds for claim in claims)} of {len(claims)} hold on their instance, which "
        f"can refute a claim but not prove it. Orders of growth get a factor {ORDER_CONSTANT}."
    )
    console.print(_PAPER, table, summary, sep="\n")
