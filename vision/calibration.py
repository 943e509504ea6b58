"""What is known of a camera: its lens, and where it hangs over the table."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from rt_core.errors import InputError
from rt_core.settings import NonNegative, Number, Positive, Settings

FORMAT = 1
LONGEST_SIDE_PX = 10_000

Side = Annotated[int, Field(strict=True, ge=16, le=LONGEST_SIDE_PX)]
Focal = Annotated[Positive, Field(ge=1, le=1e6)]


class Lens(Settings):
    """OpenCV's pinhole model. `distortion` is k1, k2, p1, p2 and, if given, k3 or k3 to k6."""

    size_px: tuple[Side, Side]
    focal_px: tuple[Focal, Focal]
    centre_px: tuple[Number, Number]
    distortion: tuple[Number, ...] = (0.0, 0.0, 0.0, 0.0)
    error_px: NonNegative | None = None

    def check_size(self, shape: tuple[int, ...]) -> None:
        if (shape[1], shape[0]) != self.size_px:
            raise InputError(
                f"the picture is {shape[1]} x {shape[0]} pixels, and the calibration is for "
                f"{self.size_px[0]} x {self.size_px[1]}; calibrate at the resolution in use"
            )

    @model_validator(mode="after")
    def _is_a_lens(self) -> Self:
        if len(self.distortion) not in (4, 5, 8):
            raise ValueError(f"distortion has {len(self.distortion)} terms; give 4, 5 or 8")
        if not all(0 < at < side for at, side in zip(self.centre_px, self.size_px, strict=True)):
            raise ValueError(
                f"the lens's centre, {self.centre_px}, is outside a picture of "
                f"{self.size_px[0]} x {self.size_px[1]} pixels"
            )
        return self


class Mount(Settings):
    """The camera in the table frame.

    With no rotation it looks straight down, with +x to the right of its picture and +y at the top.
    `rotation_rad` turns it from there about the table's x, then y, then z.
    """

    position_m: tuple[Number, Number, Positive]
    rotation_rad: tuple[Number, Number, Number] = (0.0, 0.0, 0.0)
    error_m: NonNegative | None = None


class Calibration(Settings):
    """The content of a calibration file. It has no `mount` until the table is calibrated."""

    format: Annotated[int, Field(strict=True, ge=1)] = FORMAT
    lens: Lens
    mount: Mount | None = None

    @model_validator(mode="before")
    @classmethod
    def _is_not_from_the_future(cls, table: object) -> object:
        found = table.get("format") if isinstance(table, dict) else None
        if isinstance(found, int) and found > FORMAT:
            raise ValueError(f"this is format {found}, and Airbed reads {FORMAT}; upgrade Airbed")
        return table

    def mounted(self) -> Mount:
        if self.mount is None:
            raise InputError(
                "the calibration describes the lens alone; "
                "add the camera's place with `airbed calibrate table`"
            )
        return self.mount

    def check_height(self, height_m: float) -> None:
        if height_m >= (camera_m := self.mounted().position_m[2]):
            raise InputError(
                f"height_m is {height_m:g}, and the camera is only {camera_m:.2f} m up"
            )
