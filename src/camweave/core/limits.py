"""Limits on input, all well above real use. Input past one is refused before it costs anything."""

from camweave.core.records import Size

CAMERAS = 1000
NAME_CHARACTERS = 100
PICTURE_SIDE = 16_384
BOXES_A_FRAME = 2000
FEATURE_LENGTH = 8192
FRAME_NUMBER = 100_000_000
LINE_CHARACTERS = 1_000_000
YAML_BYTES = 2_000_000
YAML_DEPTH = 20
"""Of nesting, through aliases too."""
YAML_VALUES = 200_000
"""With every alias written out."""


def check_picture_size(size: Size) -> None:
    """Raise ValueError for a picture that is empty or too large."""
    if not all(0 < side <= PICTURE_SIDE for side in size):
        raise ValueError(
            f"a picture of {size[0]}x{size[1]} pixels; each side must be 1 to {PICTURE_SIDE}"
        )
