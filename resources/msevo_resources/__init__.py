"""Files that ship with the program."""

from importlib.resources import files


def text_of(name: str) -> str:
    return files(__name__).joinpath(name).read_text(encoding="utf-8")
