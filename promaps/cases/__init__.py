"""The bundled test systems. Each is an ordinary case folder, and credits its source in its case.toml."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """The folder of each bundled case, by name."""
    return {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/case.toml"))}
