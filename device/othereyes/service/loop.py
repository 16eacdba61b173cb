"""The frame loop: a frame's whole path, from the camera to the viewers."""

import dataclasses
import logging
import secrets
import threading
import time
import warnings

from othereyes.camera.interface import FRAME_S
from othereyes.clinical import choose_observer
from othereyes.errors import CameraError, InputWarning
from othereyes.service.config import Config
from othereyes.service.feed import Capture, Feed, FileFeed, OneAhead
from othereyes.service.layers import LAYERS, Moment
from othereyes.service.settings import Controls, Settings
from othereyes.service.sources import open_feed
from othereyes.service.warm_up import warm_up
from othereyes.service.watchdog import Watchdog
from othereyes.stream import wire
from othereyes.stream.server import Publication, Server
from othereyes.vision.display import Display
from othereyes.vision.simulator import Simulator

log = logging.getLogger("othereyes")

_CONFIGURED = ("operator", "options", "speed")
_RETRY_S = 1.0
_LONGEST_STEP_S = 10.0  # after a longer gap nobody knows what the light was


class Service:
    """Checks its configuration and listens from construction. `run` then makes frames until `stop`."""

    def __init__(self, config: Config, feed: Feed | None = None) -> None:
        self._eye = Simulator(display=Display(config.display_peak_cd_m2, config.display_black_cd_m2))
        settings = Settings(choose_observer(config.observer, config.age))
        settings = settings.changed({name: getattr(config, name) for name in _CONFIGURED}, {})
        self._feed: Feed = feed or open_feed(config)
        settings = dataclasses.replace(settings, scene=next(iter(self._feed.scenes), None))
        self.controls = Controls(settings, config.source, self._feed.scenes)
        self._server = Server(config.bind, self.controls)
        self.address = self._server.address

        self._from_files = isinstance(self._feed, FileFeed)
        self._period_s = 1 / config.fps if config.fps else FRAME_S if self._from_files else 0.0
        if not self._period_s:  # at a lower rate, a scene made ahead would only grow old
            self._feed = OneAhead(self._feed)
        self._watchdog = Watchdog()
        self._stopped = threading.Event()
        self._run_id = secrets.token_hex(4)
        self._applied = Settings()
        self._sequence = 0
        self._eye_time_s = 0.0
        self._captured_s: float | None = None
        self._noticed: set[str] = set()

    def stop(self) -> None:
        """Ask `run` to return. Any thread, or a signal handler, may call this."""
        self._stopped.set()

    def run(self) -> None:
        try:
            log.info("Serving on %s", self.address)
            first = self.controls.settings
            warm_up(
                not self._from_files, self._getting_ready, [first.operator], not first.observer.is_healthy
            )
            self._watchdog.notify("READY=1")
            due_s = time.monotonic()
            while self._server.alive and not self._pause(due_s - time.monotonic()):
                settings = self.controls.settings
                if self._sequence and settings.needs_other_kernels_than(self._applied):
                    self._report(
                        "starting", "Switching. The first time, that compiles for a while.", logging.DEBUG
                    )
                try:
                    capture = self._feed.next(settings.scene)
                except CameraError as error:
                    self._report("no-camera", str(error), logging.WARNING)
                    due_s = time.monotonic() + _RETRY_S
                    continue
                if capture:
                    self._show(capture, settings)
                    due_s = max(due_s + self._period_s, time.monotonic() - self._period_s / 2)
            if not self._stopped.is_set():
                raise RuntimeError("The stream's thread has died.")
        finally:
            self._watchdog.notify("STOPPING=1")
            self._feed.close()
            self._server.close()

    def _show(self, capture: Capture, settings: Settings) -> None:
        """Step the eye through one scene, and offer the result to the viewers."""
        eye = self._eye
        if settings is not self._applied:
            self._apply(settings)
        elapsed_s = 0.0 if self._captured_s is None else capture.time_s - self._captured_s
        dt_s = min(max(elapsed_s, 0), _LONGEST_STEP_S) * settings.speed
        self._captured_s, self._eye_time_s = capture.time_s, self._eye_time_s + dt_s

        frame = eye.step(capture.scene, dt_s)
        moment = Moment(capture.scene, eye, frame, self._eye_time_s)
        layers = {name: LAYERS[name](moment) for name in self._server.wanted_layers() & LAYERS.keys()}

        self._sequence += 1
        coverage = capture.scene.coverage
        header = wire.FrameHeader(
            run=self._run_id,
            sequence=self._sequence,
            captured_s=time.time() - (time.monotonic() - capture.time_s),
            fov_deg=float(capture.scene.fov_deg),
            label=settings.observer.label,
            settings=settings.on_the_wire(),
            calibration=capture.calibration,
            coverage=dataclasses.asdict(coverage) if coverage else None,
            notices=[*capture.notices, *settings.remarks()],
        )
        self._server.publish(Publication(header, {"view": frame.srgb, **layers}, settings.revision))

        height, width, _ = frame.srgb.shape
        self._report("live", f"Live at {width}x{height}.")
        for notice in set(header.notices) - self._noticed:
            log.warning("%s", notice)
            self._noticed.add(notice)

    def _apply(self, settings: Settings) -> None:
        eye = self._eye
        with warnings.catch_warnings(action="ignore", category=InputWarning):  # viewers get them as notices
            eye.observer, eye.operator, eye.gaze = settings.observer, settings.operator, settings.gaze
            eye.options = settings.options
            if settings.adaptations != self._applied.adaptations:
                eye.adapt_to(settings.adapt_to)
        self._applied = settings

    def _pause(self, wait_s: float) -> bool:
        """Wait with the watchdog fed, and say whether the service has been stopped."""
        until_s = time.monotonic() + wait_s
        while True:
            self._watchdog.feed()
            left_s = until_s - time.monotonic()
            if self._stopped.wait(min(left_s, 0.25)) or left_s <= 0.25:
                return self._stopped.is_set()

    def _getting_ready(self, part: str) -> None:
        self._report("starting", f"Getting {part} ready. Only the first start, which compiles it, is slow.")

    def _report(self, state: str, message: str, level: int = logging.INFO) -> None:
        """Tell the viewers, the log and systemd, but only when there is news."""
        status = wire.Status(state=state, message=message)
        if status != self._server.status:
            self._server.status = status
            log.log(level, "%s", message)
            self._watchdog.notify(f"STATUS={' '.join(message.split())}")
