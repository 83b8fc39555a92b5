"""The `hump-advisor` command."""


def main() -> None:
    from hump_advisor.cli.app import run

    run()
