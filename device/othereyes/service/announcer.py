"""The few words that viewers lay over the picture."""

import logging
from collections import deque
from collections.abc import Iterable

log = logging.getLogger("othereyes")

NAME_S = 2.0
_LETTERS_PER_S = 15  # a long sentence stays until it can have been read


class Announcer:
    """The observer's name when it changes, and news. The newest takes the place of the one before."""

    def __init__(self) -> None:
        self._label: str | None = None
        self._text: str | None = None
        self._until_s = 0.0
        self._waiting: deque[str] = deque(maxlen=3)

    def say(self, sentence: str) -> None:
        """Any thread may call this."""
        log.info("%s", sentence)
        self._waiting.append(sentence)

    def now(self, label: str, news: Iterable[str], now_s: float) -> str | None:
        for sentence in news:
            self.say(sentence)
        fresh = [self._waiting.popleft() for _ in range(len(self._waiting))]
        if label != self._label:
            self._label = label
            fresh.append(label)
        if fresh:
            self._text = " · ".join(dict.fromkeys(fresh))
            self._until_s = now_s + max(NAME_S, len(self._text) / _LETTERS_PER_S)
        return self._text if now_s < self._until_s else None
