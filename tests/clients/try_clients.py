"""Tries the simulated instruments with clients that others wrote.

Usage: python3 tests/clients/try_clients.py PATH_TO_CALC_HW

Needs: pip install --no-deps mogdevice; pip install pyserial six pymeasure pyvisa pyvisa-py
"""

import contextlib
import csv
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pyvisa
from mogdevice import MOGDevice
from pymeasure.instruments.agilent import Agilent33500

PROGRAM = Path(sys.argv[1]).resolve()
KEYSIGHT = Path(__file__).resolve().parents[2] / "hardware" / "keysight.toml"


@contextlib.contextmanager
def simulator(*arguments: str) -> Iterator[str]:
    command = [str(PROGRAM), "simulate", "--light", "light.csv", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout
            yield process.stdout.readline().strip()
        finally:
            process.terminate()


def played() -> list[float]:
    """The levels of channel 1 from its last start on."""
    with open("light.csv", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["channel"] == "1"]
    start = max(n for n, row in enumerate(rows) if row["starts"] == "1")
    return [round(float(row["level"]), 4) for row in rows[start:]]


def drive_xrf(address: str) -> None:
    device = MOGDevice(address)
    assert device.versions()["UC"] == "1.12.2"
    assert "0x147AE148" in device.cmd("FREQ,1,80MHz")
    assert device.ask_dict("STATUS,1")["SIG"] == "OFF"
    try:
        device.cmd("FREQ,1,10MHz")
    except RuntimeError as error:
        assert "Minimum frequency" in str(error)
    else:
        raise AssertionError("10 MHz was accepted")
    device.cmd("mode,1,tsb")
    device.cmd("table,clear,1")
    device.cmd("table,append,1,80MHz,250 mW,0,1ms")
    device.cmd("table,append,1,80MHz,0x800,0,2500")
    dump = device.ask_bin("table,dump,1")
    assert len(dump) == 48 and struct.unpack_from("<L", dump)[0] == 0x10002
    device.cmd("table,start,1")
    while device.ask("table,status,1") == "RUNNING":
        time.sleep(0.001)
    device.close()


def mogdevice_over_tcp() -> None:
    with simulator("--listen", "127.0.0.1:0") as port:
        drive_xrf(port.removeprefix("tcp://"))
    assert played() == [0, 0x1000, 0x800]


def mogdevice_over_a_terminal() -> None:
    with simulator() as port:
        # The client takes only names that start with COM for serial ports.
        os.symlink(port, "COM1")
        drive_xrf("COM1")
    assert played() == [0, 0x1000, 0x800]


def resource(port: str) -> str:
    return "TCPIP0::" + port.removeprefix("tcp://").replace(":", "::") + "::SOCKET"


def pymeasure_burst() -> None:
    with simulator("--hardware", str(KEYSIGHT)) as port:
        awg = Agilent33500(
            resource(port),
            visa_library="@py",
            read_termination="\n",
            write_termination="\n",
        )
        channel = awg.ch_1
        channel.data_volatile_clear()
        channel.data_arb("steps", [-32767] * 4 + [32767] * 4 + [0] * 4)
        channel.arb_file = "steps"
        channel.shape = "ARB"
        channel.arb_srate = 1e6
        channel.arb_filter = "OFF"
        channel.arb_advance = "SRAT"
        channel.voltage_high = 1.0
        channel.voltage_low = 0.5
        channel.burst_mode = "TRIG"
        channel.burst_ncycles = 1
        awg.trigger_source = "BUS"
        channel.burst_state = True
        channel.output = True
        assert (channel.amplitude, channel.offset) == (0.5, 0.75)
        assert channel.output and channel.arb_srate == 1e6
        awg.trigger()
        awg.wait_for_trigger(timeout=2)
        assert not awg.check_errors()
        awg.adapter.close()
    assert played() == [0.5, 1.0, 0.75, 0.5]


def pyvisa_binary_sequence() -> None:
    with simulator("--hardware", str(KEYSIGHT)) as port:
        awg = pyvisa.ResourceManager("@py").open_resource(
            resource(port), read_termination="\n", write_termination="\n"
        )
        # 0x0A0A is two line feeds, which the block's count must carry past.
        segments = {"A": [-32767] * 8, "B": [0x0A0A] * 8, "C": [32767] * 8}
        for name, codes in segments.items():
            head = f"SOUR1:DATA:ARB:DAC {name}, "
            awg.write_binary_values(head, codes, datatype="h", is_big_endian=True)
        steps = b"S,A,0,repeatTilTrig,maintain,4,B,3,repeat,maintain,4,C,0,repeatInf,maintain,4"
        awg.write_binary_values("SOUR1:DATA:SEQ ", steps, datatype="B")
        awg.write("FUNC:ARB S;:FUNC ARB;:VOLT:HIGH 1;LOW 0;:TRIG:SOUR BUS;:OUTP1 ON")
        awg.write("*TRG")
        assert awg.query("SYST:ERR?") == '+0,"No error"'
        assert awg.query_ascii_values("DATA:ATTR:POIN? B") == [8]
        awg.close()
        time.sleep(0.05)
    assert played() == [0.5392, 1.0]


for trial in (
    mogdevice_over_tcp,
    mogdevice_over_a_terminal,
    pymeasure_burst,
    pyvisa_binary_sequence,
):
    with tempfile.TemporaryDirectory() as directory, contextlib.chdir(directory):
        trial()
    print(f"{trial.__name__}: passed")
