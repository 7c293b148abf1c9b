"""Emulated sensors that speak the real bytes, and the pseudo-terminal that carries them."""

from importlib import import_module

from agent.errors import InputError, suggest
from sitl.sensors.base import FAULTS, Emulator
from sitl.sensors.terminal import Terminal

__all__ = ["EMULATORS", "FAULTS", "Emulator", "Terminal", "make_emulator"]

EMULATORS = {
    "ping": "PingEmulator",
    "nmea": "NmeaEmulator",
    "ezo": "EzoEmulator",
    "modbus": "ModbusEmulator",
    "ascii": "AsciiEmulator",
    "gas": "GasEmulator",
    "autopilot": "RangefinderEmulator",
    "s500": "S500Emulator",
    "deeper": "DeeperEmulator",
    "aquatroll": "AquaTrollEmulator",
    "exo": "ExoEmulator",
    "sdi12": "Sdi12Emulator",
}


def make_emulator(name: str, seed: int = 0) -> Emulator:
    if name not in EMULATORS:
        raise InputError(f"--sensor {name}: there is no such sensor; {suggest(name, EMULATORS)}")
    emulator: Emulator = getattr(import_module(f"{__name__}.{name}"), EMULATORS[name])(seed)
    return emulator
