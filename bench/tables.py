"""Prints the benchmarks' Markdown tables, a row as soon as it is measured."""


def print_row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_header(*columns, left=(0,)):
    """The columns in `left` hold words. The others hold numbers, and are aligned to the right."""
    print_row(*columns)
    print("|" + "".join("---|" if k in left else "--:|" for k in range(len(columns))))
