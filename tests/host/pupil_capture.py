"""A mock of Pupil Capture's network API, on free loopback ports."""

import threading

import msgspec
import zmq


class PupilCapture:
    """Publishes `sample` 100 times a second. It holds its port even while it is not `running`."""

    def __init__(self, running=True):
        self.sample = None
        self.running = running
        self.sent = 0
        self._context = zmq.Context()
        self._remote = self._context.socket(zmq.ROUTER)
        self.address = f"127.0.0.1:{self._remote.bind_to_random_port('tcp://127.0.0.1')}"
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self):
        self._stopped.set()
        self._thread.join()
        self._context.destroy(linger=0)

    def _run(self):
        launches, bus = [], None
        while not self._stopped.wait(0.01):
            if not self.running:
                bus = None
            elif bus is None:  # each launch has a new port
                launches.append(bus := self._context.socket(zmq.PUB))
                port = bus.bind_to_random_port("tcp://127.0.0.1")
            while self._remote.poll(0):
                *envelope, command = self._remote.recv_multipart()
                if bus:
                    answer = b"%d" % port if command == b"SUB_PORT" else b"Unknown command."
                    self._remote.send_multipart([*envelope, answer])
            if bus and (sample := self.sample):
                bus.send_multipart([b"pupil.0.3d", _packed({"norm_pos": [0.9, 0.9], "confidence": 1.0})])
                bus.send_multipart(
                    [b"gaze.3d.01.", *(sample if isinstance(sample, list) else [_packed(sample)])]
                )
                self.sent += 1


def _packed(sample):
    # Some releases key the eyes by number, not by text.
    return msgspec.msgpack.encode({"timestamp": 1.5, "gaze_normals_3d": {0: [0, 0, 1]}, **sample})
