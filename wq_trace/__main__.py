"""The command as a process of its own."""

import gc
import sys


def main() -> None:
    # Imports make many lasting objects. Searching them for garbage, again at exit, took a quarter of a small run.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(lambda *_: gc.set_threshold(100_000, 20, 20))
    sys.setswitchinterval(0.0005)  # Hydraulics asks for the interpreter again after each solve of a few milliseconds.
    from wq_trace import cli

    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
