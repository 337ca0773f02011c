"""A Keysight 33500B or 33220A, as the source of a frame's force command."""

from dataclasses import dataclass, replace

from ..address import SerialLine
from ..instrument import Identity
from ..wire.device import Device, operation, safety_operation
from ..wire.link import Host
from ..wire.scpi import SWITCH, is_on, scpi_answers, scpi_dialect, scpi_identity, send_checked
from ..wire.text import NUMBER, TextLink

FULL_SCALE_V = 10.0

_DIALECT = scpi_dialect("\n", SerialLine())
_SMALLEST_VPP = {"33220": 0.02, "335": 0.002}  # by model, into a high impedance
_HIGH_IMPEDANCE_OHM = 1e37
_STATE_QUERY = "OUTP?;:OUTP:LOAD?;:VOLT:UNIT?;:FUNC?;:FREQ?;:VOLT?;:VOLT:OFFS?"
_STATE = scpi_answers(SWITCH, NUMBER, "[A-Z]+", "[A-Z]+", NUMBER, NUMBER, NUMBER)


@dataclass(frozen=True, slots=True)
class Output:
    is_on: bool
    means_what_it_says: bool
    """Set for a high impedance and in Vpp. Set for 50 Ω, it gives twice the voltage asked for."""
    is_in_vpp: bool
    shape: str
    frequency_Hz: float
    swing_Vpp: float
    offset_V: float

    @property
    def is_cycling(self) -> bool:
        return self.is_on and self.shape != "DC"

    @property
    def is_loading(self) -> bool:
        return self.is_cycling or (self.is_on and self.offset_V != 0)


class Generator(Device[TextLink]):
    def __init__(self, address: str, host: Host, holds_range: bool) -> None:
        super().__init__(TextLink(address, host, _DIALECT))
        self.last_output: Output | None = None
        self._holds_range = holds_range
        self._smallest_Vpp = 0.0

    async def identify(self, probe_reply: bytes) -> Identity:
        identity = scpi_identity(probe_reply, list(_SMALLEST_VPP))
        self._smallest_Vpp = max(
            swing_Vpp for model, swing_Vpp in _SMALLEST_VPP.items() if model in identity.model
        )
        return identity

    async def set_up(self) -> None:
        output = await self._read()
        if not output.is_on and not output.means_what_it_says:
            await self._reset()

    @safety_operation
    async def read(self) -> Output:
        return await self._read()

    @operation
    async def switch_on_at_zero(self) -> None:
        await self._reset()
        if not (await self._write("OUTP 1")).is_on:
            raise self.refuse("its output did not switch on. Check its display for an error.")

    @safety_operation
    async def switch_off(self) -> None:
        output = await self._read()
        if output.is_on or output.shape != "DC" or output.offset_V:
            # Left at zero, it does no harm if someone switches it on.
            output = await self._write("OUTP 0", "FUNC DC", "VOLT:OFFS 0")
        if output.is_on:
            raise self.refuse("its output did not switch off. Press its Output key.")

    @operation
    async def apply(self, offset_V: float, swing_Vpp: float, frequency_Hz: float) -> None:
        """Never switches on: after a power cycle, only arming may load the specimen again."""
        output = await self._read()
        if not (output.is_on and output.means_what_it_says):
            raise self.refuse(
                "its output is off, or its load or unit has changed. It may have lost power. "
                "Check it, and then resume the run."
            )
        await self._move(
            output, replace(output, shape="SIN", frequency_Hz=frequency_Hz), offset_V, swing_Vpp
        )

    @safety_operation
    async def read_in_vpp(self) -> Output:
        """The unit alters only how the amplitude is told, and dBm could not be scaled."""
        output = await self._read()
        return output if output.is_in_vpp else await self._write("VOLT:UNIT VPP")

    @safety_operation
    async def scale(self, start: Output, share: float) -> None:
        """Move to a share of `start`, whatever its shape and load setting."""
        output = await self._read()
        if output.is_on:
            await self._move(output, start, share * start.offset_V, share * start.swing_Vpp)

    async def _move(self, now: Output, wave: Output, offset_V: float, swing_Vpp: float) -> None:
        is_flat = swing_Vpp < self._smallest_Vpp or wave.shape == "DC"
        shape = "DC" if is_flat else wave.shape
        frequency_Hz = now.frequency_Hz if is_flat else round(wave.frequency_Hz, 6)
        swing_Vpp = now.swing_Vpp if is_flat else _as_displayed(swing_Vpp)
        offset_V = _as_displayed(offset_V)
        steps = [
            (f"VOLT {swing_Vpp:g}", swing_Vpp != now.swing_Vpp),
            (f"VOLT:OFFS {offset_V:g}", offset_V != now.offset_V),
        ]
        if swing_Vpp > now.swing_Vpp:  # Shrink first, so that the peak stays in range throughout.
            steps.reverse()
        steps.insert(0, (f"FREQ {frequency_Hz:.12g}", frequency_Hz != now.frequency_Hz))
        commands = [command for command, is_needed in steps if is_needed]
        if is_flat and now.shape != "DC":
            commands.insert(0, "FUNC DC")
        if commands:
            now = await self._write(*commands)
            self.confirm("the frequency", frequency_Hz, now.frequency_Hz, 1e-5)
            self.confirm("the amplitude", swing_Vpp, now.swing_Vpp, _resolution_V(swing_Vpp))
            self.confirm("the offset", offset_V, now.offset_V, _resolution_V(offset_V))
        if now.shape != shape:  # A sine starts only once its amplitude has been confirmed.
            now = await self._write(f"FUNC {shape}")
        if now.shape != shape:
            raise self.refuse(f"its shape reads back as {now.shape}. Check its display.")

    async def _reset(self) -> None:
        """The reset switches the output off, and ends any burst, sweep or modulation."""
        await send_checked(self.link, "*RST", "*CLS", "OUTP:LOAD INF", "VOLT:UNIT VPP")
        hold = ["VOLT:RANG:AUTO OFF"] if self._holds_range else []
        await send_checked(self.link, "FUNC DC", "VOLT:OFFS 0", *hold)
        output = await self._read()
        if not output.means_what_it_says or output.shape != "DC" or output.offset_V:
            raise self.refuse("its load, unit or zero did not read back. Check its display.")

    async def _read(self) -> Output:
        return self._note(*(await self.link.query(_STATE_QUERY, _STATE)).groups())

    async def _write(self, *commands: str) -> Output:
        request = "\n".join([*commands, _STATE_QUERY])
        reply = await self.link.command(request, _STATE, change="; ".join(commands))
        return self._note(*reply.groups())

    def _note(self, switch: str, load_ohm: str, unit: str, shape: str, *numbers: str) -> Output:
        is_right = float(load_ohm) > _HIGH_IMPEDANCE_OHM and unit == "VPP"
        self.last_output = Output(
            is_on(switch), is_right, unit == "VPP", shape, *map(float, numbers)
        )
        return self.last_output


def _as_displayed(volts: float) -> float:
    """Four digits, and no finer than 0.1 mV."""
    return round(float(f"{volts:.4g}"), 4) + 0.0


def _resolution_V(volts: float) -> float:
    return max(1e-3 * abs(volts), 1e-3)
