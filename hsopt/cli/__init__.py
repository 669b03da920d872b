"""The hsopt command."""


def main() -> None:
    from hsopt.cli.app import build_app

    build_app()(prog_name="hsopt")
