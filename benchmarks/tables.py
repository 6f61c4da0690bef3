"""Markdown tables, as the docs have them."""


def line(*cells: object) -> str:
    texts = (f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells)
    return "| " + " | ".join(texts) + " |"


def heading(*names: str) -> str:
    return line(*names) + "\n|---|" + "--:|" * (len(names) - 1)


def row(*cells: object) -> None:
    print(line(*cells), flush=True)


def header(*names: str) -> None:
    print(heading(*names), flush=True)
