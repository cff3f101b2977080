"""The bundled test systems. Each is an ordinary case folder, and credits its source in its case.toml."""

from pathlib import Path


def bundled() -> dict[str, Path]:
    """The folder of each bundled case, by name."""
    return {path.parent.name: path.parent for path in sorted(Path(__file__).parent.glob("*/case.toml"))}


def bundled_profiles() -> dict[str, tuple[Path, str]]:
    """The file and the source of each bundled profile, by name."""
    source = (
        "IEEE RTS Task Force, IEEE Reliability Test System, IEEE Trans. PAS-98(6), 1979: "
        "the product of its weekly, daily and hourly load tables, from a Monday on"
    )
    return {"rts": (Path(__file__).with_name("rts_hourly_profile.csv"), source)}
