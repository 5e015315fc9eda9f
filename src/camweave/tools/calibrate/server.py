"""The page for clicking point pairs, served on the loopback interface only."""

import json
import secrets
import threading
from collections.abc import Callable, Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.resources import files
from typing import Any

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Size
from camweave.io.inputs.floor_plan import FloorPlan
from camweave.site.calibration import calibrated_size
from camweave.site.camera_model import CameraModel
from camweave.tools.calibrate.draft import Draft
from camweave.tools.calibrate.planar import solve_points
from camweave.tools.calibrate.solution import Solution

_ASSETS = {
    "": ("page.html", "text/html"),
    "page.js": ("page.js", "text/javascript"),
    "page.css": ("page.css", "text/css"),
}
_MOST_BODY_BYTES = 100_000
_GRID_MARGIN_METRES, _GRID_LINES = 4.0, 40


class Clicking:
    """What the page asks for. `save` takes every camera solved so far, and says where they went."""

    def __init__(
        self,
        draft: Draft,
        pictures: Mapping[str, Image],
        plan: FloorPlan | None,
        save: Callable[[dict[str, Solution]], str],
    ) -> None:
        self._draft, self._pictures, self._plan, self._save = draft, pictures, plan, save
        self._names = list(pictures)
        self._solutions: dict[str, Solution] = {}
        self._lock = threading.Lock()

    def get(self, name: str) -> tuple[bytes, str] | None:
        """A resource's content and type."""
        if name in _ASSETS:
            file, kind = _ASSETS[name]
            return files("camweave.tools.calibrate").joinpath(
                file
            ).read_bytes(), f"{kind}; charset=utf-8"
        if name == "site":
            cameras = [{"name": n, "points": self._saved_points(n)} for n in self._names]
            plan = self._plan and self._plan.matrix.tolist()
            return json.dumps({"cameras": cameras, "plan": plan}).encode(), "application/json"
        images = {f"camera/{n}": image for n, image in enumerate(self._pictures.values())}
        if self._plan:
            images["plan"] = self._plan.image
        return (
            (cv2.imencode(".png", images[name])[1].tobytes(), "image/png")
            if name in images
            else None
        )

    def fit(self, request: Any, save: bool) -> dict[str, Any]:
        """Solve one camera. Raises ValueError with a cause that the user can act on."""
        try:
            camera = self._names[request["camera"]]
            points = np.array(request["points"], float).reshape(len(request["points"]), 4)
        except (LookupError, TypeError, ValueError):
            raise ValueError("give a camera's number, and points as [u, v, x, y]") from None
        if not np.isfinite(points).all():
            raise ValueError("every point needs both floor coordinates")
        size = self._size(camera)
        solution, model = solve_points(points, size, self._draft.lens(camera, size))
        misses = np.linalg.norm(model.to_pixels(points[:, 2:]) - points[:, :2], axis=1)
        answer = {"error": solution.error, "misses": misses.tolist(), "grid": _grid(model, points)}
        if save:
            with self._lock:
                self._solutions[camera] = solution
                answer["saved"] = self._save(self._solutions)
        return answer

    def _size(self, camera: str) -> Size:
        height, width = self._pictures[camera].shape[:2]
        return width, height

    def _saved_points(self, camera: str) -> Any:
        if camera in self._solutions:
            return np.asarray(self._solutions[camera].points).tolist()
        entry, size = self._draft.site.settings.cameras[camera], self._size(camera)
        points = np.reshape((entry.calibration and entry.calibration.points) or (), (-1, 4))
        return (points * np.append(np.divide(size, calibrated_size(entry, size)), (1, 1))).tolist()


class PageServer(ThreadingHTTPServer):
    """Answers only under a secret path, so that other users and other web pages cannot ask."""

    def __init__(self, clicking: Clicking, port: int) -> None:
        try:
            super().__init__(("127.0.0.1", port), _Handler)
        except OSError as error:
            raise InputError(f"--port {port}: {error.strerror}") from None
        self.clicking, self.finished = clicking, threading.Event()
        self.prefix = f"/{secrets.token_urlsafe(16)}/"
        self.url = f"http://127.0.0.1:{self.server_port}{self.prefix}"


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 10

    def do_GET(self) -> None:
        name = self._name()
        found = None if name is None else self.server.clicking.get(name)
        if found:
            self._send(HTTPStatus.OK, *found)
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def do_POST(self) -> None:
        name, length = self._name(), self.headers.get("Content-Length", "0")
        if name not in ("fit", "save", "finish"):
            self.send_error(HTTPStatus.NOT_FOUND)
        elif not length.isdecimal() or int(length) > _MOST_BODY_BYTES:
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        else:
            body = self.rfile.read(int(length))
            try:
                answer = (
                    {}
                    if name == "finish"
                    else self.server.clicking.fit(json.loads(body), name == "save")
                )
            except (ValueError, InputError) as cause:
                answer = {"problem": str(cause)}
            self._send(HTTPStatus.OK, json.dumps(answer).encode(), "application/json")
            if name == "finish":
                self.server.finished.set()

    def log_message(self, format: str, *args: Any) -> None:
        """The terminal is for results."""

    def _name(self) -> str | None:
        prefix = self.server.prefix
        known = secrets.compare_digest(self.path[: len(prefix)].encode(), prefix.encode())
        return self.path[len(prefix) :] if known else None

    def _send(self, status: HTTPStatus, content: bytes, kind: str) -> None:
        self.send_response(status)
        self.send_header("Content-Type", kind)
        self.send_header("Content-Length", str(len(content)))
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", "default-src 'self'; frame-ancestors 'none'")
        self.end_headers()
        self.wfile.write(content)


def _grid(model: CameraModel, points: Floats) -> list[list[list[float]]]:
    """Lines on whole metres around the points, as runs of pixels."""
    low = np.floor(points[:, 2:].min(0) - _GRID_MARGIN_METRES)
    high = np.ceil(points[:, 2:].max(0) + _GRID_MARGIN_METRES)
    step = np.ceil((high - low).max() / _GRID_LINES)
    lines = []
    for axis in (0, 1):
        for value in np.arange(low[axis], high[axis] + 0.5, step):
            line = np.linspace(low, high, 60)
            line[:, axis] = value
            pixels = model.to_pixels(line)
            lines.append(pixels[np.isfinite(pixels).all(1)].round(1).tolist())
    return lines
