"""The command as a process of its own."""

import gc


def _after_imports(*_: object) -> None:
    gc.set_threshold(100_000, 20, 20)
    gc.callbacks.remove(_after_imports)  # A Ctrl-C that lands in a callback is lost.


def main() -> None:
    # Imports make many lasting objects. Searching them for garbage, again at exit, took a quarter of a small run.
    gc.set_threshold(1_000_000)
    gc.callbacks.append(_after_imports)
    from wq_trace import cli

    try:
        cli.main()
    finally:
        gc.freeze()


if __name__ == "__main__":
    main()
