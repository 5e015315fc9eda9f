"""For `ros2 launch`: from the launch arguments, as JSON, to a file of the commands to start."""

import json
import logging
import math
import signal
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from camweave.core.errors import InputError
from camweave.ros.launch.prepare import Request, prepare
from camweave.ros.rviz.config import can_show, rviz_command


def plan_launch(given: Mapping[str, str], scratch: Path) -> dict[str, Any]:
    bag, out = (Path(given[key]) if given[key] else None for key in ("bag", "out"))
    shown = can_show() if given["rviz"] == "auto" else _is_true(given["rviz"])
    request = Request(
        Path(given["site"]),
        bag=bag,
        out=out,
        rate=_rate(given["rate"]),
        host=given["host"] or None,
        namespace=given["namespace"],
        use_sim_time=_is_true(given["use_sim_time"]),
    )
    run = prepare(request, scratch)
    return {
        "namespace": run.namespace,
        "processes": [each._asdict() | {"ends_run": each.ends_run} for each in run.processes],
        "rviz": shown and rviz_command(run.site, scratch, run.namespace, request.use_sim_time),
    }


def _rate(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"rate:={text} is not a number from 0 up")


def _is_true(text: str) -> bool:
    return text.lower() in ("true", "1")


def main(arguments: str, path: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback
    logging.basicConfig(format="%(levelname)s: %(message)s")
    try:
        path.write_text(json.dumps(plan_launch(json.loads(arguments), path.parent)))
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
