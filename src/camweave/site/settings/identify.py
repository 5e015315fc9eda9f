"""Settings under `identify:`."""

from typing import Literal

from camweave.site.settings.base import Settings, setting

Method = Literal[
    "online", "exact", "approximate-1", "approximate-2", "mcmc", "appearance", "spatio-temporal"
]
Direction = Literal["forward", "backward"]
TravelTimes = Literal["gaussian", "log-normal", "gamma"]


class IdentifySettings(Settings):
    """The identify stage."""

    method: Method = setting(
        "online", "`online`, or one of the offline methods, which decide when the input ends."
    )
    people: int | None = setting(None, "The head count, only where it is known.", ge=1)
    revision_seconds: float = setting(
        600.0, "How long after a passage its person may still be revised.", "s", ge=0
    )
    forget_seconds: float = setting(
        3600.0, "Someone unseen for this long is a newcomer when they return.", "s", gt=0
    )
    missed_cameras: int = setting(
        2, "How many cameras in a row someone may pass unseen.", ge=0, le=3
    )
    direction: Direction = setting(
        "backward", "For `exact` and `approximate-*`: `backward` uses later passages too."
    )
    travel_times: TravelTimes | None = setting(
        None, "For the offline methods. Default: `gamma` for `spatio-temporal`, else `gaussian`."
    )
