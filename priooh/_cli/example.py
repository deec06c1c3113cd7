"""priooh example."""

from argparse import Namespace
from importlib.resources import files


def run(options: Namespace) -> None:
    print(files("priooh._cli").joinpath("example.toml").read_text(encoding="utf-8"), end="")
