"""What each release saved. These files stay for good, and are never made again."""

from pathlib import Path

FIRST_RELEASE = Path(__file__).with_name("released") / "00e1c51"
