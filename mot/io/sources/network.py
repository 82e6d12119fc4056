"""Opening an address with FFmpeg, and reading a recording from a web server across broken connections."""

import errno
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import partial

import av
from av.container import InputContainer

from mot.errors import InputError, MotError
from mot.io.sources.addresses import redact, scheme_of
from mot.io.sources.certificates import VerifiedAddress, verifying_options

_CONNECT_SECONDS = 10.0
_READ_SECONDS = 5.0
_OPTIONS = {
    "rtsp_flags": "prefer_tcp",
    "analyzeduration": "1000000",  # Microseconds.
    "reconnect": "1",  # From the same byte, where the server takes Range requests.
    "reconnect_delay_max": "1",
    "live_start_index": "-2",  # HLS segments from the newest.
    "seg_max_retry": "2",
}
_RETRY_PAUSES = (0.0, 1.0, 2.0, 4.0)  # Seconds.
_HELD_BACK = 4  # Packets. Those just before a break may be cut short, with nothing to show it.
_MOST_BREAKS = 3  # At one place.

_Mark = tuple[int | None, int | None, int]


def open_stream(address: str, read_seconds: float = _READ_SECONDS) -> InputContainer:
    """Connect. FFmpeg's own errors quote the address, so none of them is passed on."""
    options, timeouts = _OPTIONS | verifying_options(address), (_CONNECT_SECONDS, read_seconds)
    try:
        return _connect(address, options, timeouts)
    except av.ExitError:
        cause = f"cannot connect: no video within {_CONNECT_SECONDS:g} s"
    except av.ProtocolNotFoundError:
        cause = _not_built_in(str(scheme_of(address)).upper())
    except av.InvalidDataError:
        or_dash = "" if _reads_dash() else ", or is DASH, which the installed PyAV cannot read"
        cause = why_unreadable(address.partition("?")[0]) or f"cannot connect: what it sends is not video{or_dash}"
    except (av.FFmpegError, OSError) as error:
        cause = f"cannot connect: {error.strerror or type(error).__name__}"
    raise InputError(f"{redact(address)}: {cause}")


def _connect(address: str, options: dict[str, str], timeouts: tuple[float, float]) -> InputContainer:
    """FFmpeg would not verify a playlist's segments. So it may not read one, and `open_playlist` takes over."""
    connect = partial(av.open, str(address), "r", timeout=timeouts, metadata_errors="replace")
    if not (isinstance(address, VerifiedAddress) and address.startswith("http")):
        return connect(options=options)
    try:
        return connect(options=options | {"format_whitelist": ",".join(av.formats_available - {"hls"})})
    except av.FFmpegError as error:
        if error.errno != errno.EINVAL:
            raise
    from mot.io.sources.playlists import open_playlist

    return open_playlist(address, options, timeouts)


def why_unreadable(name: str) -> str | None:
    """The cause, if the name is that of a DASH manifest and FFmpeg was built without DASH."""
    return _not_built_in("DASH") if name.lower().endswith(".mpd") and not _reads_dash() else None


def _not_built_in(feature: str) -> str:
    return (
        f"the installed PyAV was built without {feature}; use the stream's RTSP or HLS address, "
        f"or build PyAV against an FFmpeg that has {feature}"
    )


def _reads_dash() -> bool:
    return "dash" in av.formats_available and av.ContainerFormat("dash").is_input


def close_stream(container: InputContainer) -> None:
    with suppress(av.FFmpegError, OSError):  # A broken connection may fail again as it closes.
        container.close()


class Download:
    """A recording's video packets, each once. After a break it is fetched again, and what was had is passed over.

    One that keeps breaking at one place is damaged there, and raises FFmpeg's error as a file would. Where the server
    states no length, the end looks like a break, and is known by coming at the same place twice.
    """

    def __init__(self, name: str, reopen: Callable[[], InputContainer], giving_up: threading.Event) -> None:
        self._name, self._reopen, self._giving_up = name, reopen, giving_up
        self._held: deque[av.Packet] = deque()
        self._last: _Mark | None = None

    def packets(self, container: InputContainer) -> Iterator[av.Packet]:
        breaks: Counter[_Mark | None] = Counter()
        is_sized = (container.size or 0) > 0
        with ExitStack() as reopened:
            while True:
                try:
                    yield from self._after_last(container)
                    break
                except av.FFmpegError as error:
                    breaks[self._last] += 1
                    if not is_sized and error.errno == errno.EIO and breaks[self._last] > 1:
                        self._held.append(av.Packet())  # An empty one empties the decoder.
                        break
                    if breaks[self._last] == _MOST_BREAKS:
                        if self._last is not None and not isinstance(error, av.InvalidDataError):
                            raise self._lost() from None
                        yield from self._held
                        raise
                self._held.clear()
                reopened.close()
                container = self._reconnect()
                reopened.callback(close_stream, container)
            yield from self._held

    def _after_last(self, container: InputContainer) -> Iterator[av.Packet]:
        packets = container.demux(container.streams.video[0])
        if self._last is not None and not any(_mark(packet) == self._last for packet in packets):
            raise MotError(f"{self._name}: changed on the server while it was being read")
        for packet in packets:
            self._held.append(packet)
            if len(self._held) > _HELD_BACK:
                self._last = _mark(self._held[0])
                yield self._held.popleft()

    def _reconnect(self) -> InputContainer:
        for pause in _RETRY_PAUSES:
            if self._giving_up.wait(pause):
                break
            with suppress(InputError):
                return self._reopen()
        raise self._lost() from None

    def _lost(self) -> MotError:
        return MotError(f"{self._name}: the connection was lost before the recording's end")


def _mark(packet: av.Packet) -> _Mark:
    return packet.pos, packet.pts, packet.size
