"""A real pymodbus server, on loopback TCP or behind two pseudo-terminals whose wire can be given faults."""

import asyncio
import os
import select
import struct
import tty
from contextlib import contextmanager
from pathlib import Path
from threading import Event, Thread

from pymodbus.server import ModbusSerialServer, ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from tests.support.servers import HOST, free_ports


def open_files():
    return len(list(Path("/proc/self/fd").iterdir()))


def geokon(address, samples):
    """An 8960 whose registers take the next of `samples`, (Hz, ohms), only when it is triggered."""
    samples = list(samples)

    async def action(function, start, register, count, registers, written):
        if written and register == 0x0118:
            sample = samples.pop(0) if len(samples) > 1 else samples[0]
            registers[0x100 - start : 0x104 - start] = struct.unpack("<4H", struct.pack("<2f", *sample))

    return device(address, 0x100, [0] * 32, action)


def device(address, start, words, action=None):
    return SimDevice(address, [SimData(start, values=words, datatype=DataType.REGISTERS)], action=action)


@contextmanager
def _serving(make):
    async def start():
        server = make()
        await server.serve_forever(background=True)
        return server

    loop = asyncio.new_event_loop()
    thread = Thread(target=loop.run_forever, daemon=True)
    thread.start()
    server = asyncio.run_coroutine_threadsafe(start(), loop).result(10)
    try:
        yield
    finally:
        asyncio.run_coroutine_threadsafe(server.shutdown(), loop).result(10)
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


@contextmanager
def tcp(*devices):
    [port] = free_ports(1)
    with _serving(lambda: ModbusTcpServer(list(devices), address=(HOST, port))):
        yield f"tcp://{HOST}:{port}"


class Wire:
    def __init__(self, port):
        self.port, self.requests, self.echo = port, [], False
        self.carries = lambda reply: reply  # what becomes of a reply on its way


@contextmanager
def rtu(*devices):
    (near, near_end), (far, far_end) = os.openpty(), os.openpty()
    tty.setraw(near_end)
    wire, stop, present = Wire(os.ttyname(near_end)), Event(), {each.id for each in devices}

    def carry():
        while not stop.is_set():
            ready = select.select([near, far], [], [], 0.02)[0]
            if near in ready:
                wire.requests.append(request := os.read(near, 4096))
                os.write(near, request if wire.echo else b"")
                os.write(far, request if request[0] in present else b"")
            if far in ready:
                os.write(near, wire.carries(os.read(far, 4096)))

    thread = Thread(target=carry, daemon=True)
    with _serving(lambda: ModbusSerialServer(list(devices), port=os.ttyname(far_end), baudrate=115200)):
        thread.start()
        try:
            yield wire
        finally:
            stop.set()
            thread.join()
    for descriptor in (near, near_end, far, far_end):
        os.close(descriptor)
