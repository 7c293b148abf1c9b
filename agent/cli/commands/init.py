import os
import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from agent.cli.frame import JsonFlag, report
from agent.errors import InputError
from agent.signals import GLANCE_S


def command(
    profile: Annotated[Path, Argument(help="The profile to write.")] = Path("leadline.toml"),
    port: Annotated[
        list[str] | None,
        Option(
            help="A serial device, /dev/i2c-N, or a sensor at udp://, udpin:// or tcp://HOST:PORT; repeatable. "
            "Default: every USB serial port."
        ),
    ] = None,
    link: Annotated[
        str | None, Option(help="An autopilot on the network, as udpin:HOST:PORT or tcp:HOST:PORT.")
    ] = None,
    wait_s: Annotated[float, Option(min=0.05, max=60, help="How long to listen at each baud rate.")] = 1.2,
    force: Annotated[bool, Option("--force", help="Replace the profile if it exists.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the autopilot and the sensors on the serial ports, and write a commented profile for them."""
    from concurrent.futures import ThreadPoolExecutor, wait

    from agent.files.atomic import write_text
    from agent.setup.discovery.draft import draft_profile
    from agent.setup.discovery.probe import identify, identify_autopilot, serial_ports
    from hardware.ports import Address

    if profile.is_dir():
        raise InputError(f"{profile}: this is a folder; give a file's name, such as {profile / 'leadline.toml'}")
    if profile.exists() and not force:
        raise InputError(f"{profile}: it exists already; give another name, or --force to replace it")
    try:
        address = Address.parse(link) if link else None
    except ValueError as error:
        raise InputError(f"--link {link}: {error}") from error
    ports = list(port or serial_ports())
    if address and address.scheme == "serial":
        ports, address = [address.place, *ports], None
    ports = list({os.path.realpath(name): name for name in ports}.values())
    if not ports and not address:
        raise InputError("no USB serial port was found; plug the devices in, or name them with --port and --link")

    places = ", ".join([str(address)] * bool(address) + ports)
    print(f"Listening on {places}; a silent port takes {25 * wait_s:.0f} s.", file=sys.stderr)
    pool = ThreadPoolExecutor(len(ports) + 1)  # in no `with`, which would make Ctrl-C wait for every search
    searches = [pool.submit(identify_autopilot, address, wait_s)] if address else []
    searches += [pool.submit(identify, name, wait_s) for name in ports]
    pool.shutdown(wait=False)
    while wait(searches, GLANCE_S).not_done:
        pass
    answers = [search.result() for search in searches]
    devices = [each for answer in answers for each in (answer, *answer.beside)]
    lines = [each.about if each.about.startswith(each.port) else f"{each.port}: {each.about}" for each in devices]
    if all(device.kind == "unusable" for device in devices):
        raise InputError("no autopilot or sensor was found, so no profile was written:\n  " + "\n  ".join(lines))

    text, chores = draft_profile(answers)
    write_text(profile, text)
    if as_json:
        found = [{"port": each.port, "kind": each.kind, "about": each.about, "baud": each.baud} for each in devices]
        report({"profile": str(profile), "devices": found, "to_do": chores}, as_json)
    else:
        print(*lines, f"\nWrote {profile}. Still to do in it:", *(f"  - {chore}" for chore in chores), sep="\n")
        print(f"Then: leadline check {profile}")
