"""Where the synthetic examples are."""

from pathlib import Path

TOWN = ("town.inp", "town.toml", "town_sites.csv", "town_samples.csv", "town_2025-08.csv", "town_2025-09.csv")


def example_folder() -> Path:
    """A wheel carries `data` inside the package; a checkout has it beside the package."""
    package = Path(__file__).resolve().parent
    return package / "data" if (package / "data").is_dir() else package.parent / "data"
