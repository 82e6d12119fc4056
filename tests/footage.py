"""Small videos for tests: bright figures that walk over a dark, textured ground."""

import struct
from fractions import Fraction

import av
import cv2
import numpy as np

WIDTH, HEIGHT = 160, 120
FPS = 25
COLOURS = ((60, 60, 250), (250, 200, 60))

_GROUND = cv2.GaussianBlur(np.random.default_rng(0).integers(0, 90, (HEIGHT, WIDTH, 3), np.uint8), (0, 0), 1.5)


def boxes_at(index):
    """Two figures, one above the other, that walk to and fro in opposite directions."""
    left = 10 + abs((index + 120) % 240 - 120)
    return np.array([[left, 8, left + 18, 54], [WIDTH - left - 18, 64, WIDTH - left, 110]], float)


def picture(index):
    image = _GROUND.copy()
    for (x1, y1, x2, y2), colour in zip(boxes_at(index).astype(int), COLOURS, strict=True):
        image[y1:y2, x1:x2] = colour
        image[y1 + 10 : y2 : 12, x1:x2] = 255
    return image


def find_figures(image):
    """A detector for these pictures."""
    _, _, blobs, _ = cv2.connectedComponentsWithStats((image.max(axis=2) > 150).astype(np.uint8))
    return [[x, y, x + w, y + h, 0.95] for x, y, w, h, area in blobs[1:] if area > 100]


def write_video(path, images, *, fps=FPS, times=None, pixels="yuv420p", aspect=None, codec="libx264", **options):
    """Encode `images`, or that many pictures. `times` are in milliseconds; `options` are the container's."""
    images = [picture(index) for index in range(images)] if isinstance(images, int) else images
    with av.open(f"file:{path}", "w", options=options) as container:
        stream = container.add_stream(codec, fps, options={"crf": "12", "g": "10", "sc_threshold": "0", "threads": "1"})
        stream.height, stream.width = images[0].shape[:2]
        stream.pix_fmt = pixels
        if times is not None:
            stream.codec_context.time_base = Fraction(1, 1000)
        if aspect:
            stream.codec_context.sample_aspect_ratio = Fraction(aspect)
        for index, image in enumerate(images):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), format="bgr24")
            frame.pts = index if times is None else times[index]
            container.mux(stream.encode(frame))
        container.mux(stream.encode(None))
    return path


def copy_video(source, path, frames=slice(None), **metadata):
    """Copy some frames, from a keyframe on, without encoding them again."""
    with av.open(source) as original, av.open(path, "w") as copy:
        copy.metadata.update(metadata)
        stream = copy.add_stream_from_template(original.streams.video[0])
        packets = [packet for packet in original.demux(video=0) if packet.dts is not None][frames]
        start = packets[0].pts
        for packet in packets:
            packet.stream, packet.pts, packet.dts = stream, packet.pts - start, packet.dts - start
            copy.mux(packet)
    return path


def set_display_matrix(path, a, b, c, d):
    """Make an MP4 show its point (x, y) at (ax + cy, bx + dy)."""

    def matrix(a, b, c, d):
        return struct.pack(">9i", a << 16, b << 16, 0, c << 16, d << 16, 0, 0, 0, 1 << 30)

    before, track_header, after = path.read_bytes().rpartition(b"tkhd")
    path.write_bytes(before + track_header + after.replace(matrix(1, 0, 0, 1), matrix(a, b, c, d), 1))
    return path


def write_detections(path, frames):
    rows = (
        f"{index + 1},-1,{x1 + 1:g},{y1 + 1:g},{x2 - x1:g},{y2 - y1:g},0.95,-1,-1,-1\n"
        for index in range(frames)
        for x1, y1, x2, y2 in boxes_at(index)
    )
    path.write_text("".join(rows))
    return path
