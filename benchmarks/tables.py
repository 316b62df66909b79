"""Prints Markdown tables a row at a time, and times calls."""

import time


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def timed(function):
    began = time.perf_counter()
    return function(), time.perf_counter() - began
