"""The `coarseipw` command."""


def main() -> None:
    from coarseipw._cli.commands import app
    from coarseipw._cli.terminal import run

    run(app)
