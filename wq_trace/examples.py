"""Where the synthetic example is."""

from pathlib import Path


def example_folder() -> Path:
    """A wheel carries `data` inside the package; a checkout has it beside the package."""
    package = Path(__file__).resolve().parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"
