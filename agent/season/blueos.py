"""What BlueOS and Cockpit ask of an extension, and where BlueOS keeps the autopilot and the sonar."""

import http.client
import json
import urllib.request
from importlib.metadata import version
from typing import Any

LINK = "tcp:127.0.0.1:5777"
PING_SERVICE = "http://127.0.0.1:9110"
_MOST_BYTES = 1 << 20


def sonar_ports(service: str) -> list[str]:
    """The bridges to its Pings. None while the service is not up."""
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with opener.open(f"{service.rstrip('/')}/v1.0/sensors", timeout=3) as answer:
            sonars = json.loads(answer.read(_MOST_BYTES))
        numbers = [(sonar.get("driver_status") or {}).get("udp_port") for sonar in sonars]
    except (OSError, ValueError, TypeError, AttributeError, http.client.HTTPException):
        return []
    return [f"udp://127.0.0.1:{number}" for number in numbers if type(number) is int and 0 < number < 65536]


def service_entry() -> dict[str, Any]:
    return {
        "name": "Leadline",
        "description": "Maps a lake by itself, and plans its track as it goes.",
        "icon": "mdi-map-marker-path",
        "company": "Leadline",
        "version": version("leadline"),
        "webpage": "",
        "api": "",
        "works_in_relative_paths": True,
        "extras": {"cockpit": "/cockpit.json"},
    }


def cockpit_widgets() -> dict[str, Any]:
    widget = {"name": "Leadline map", "iframeUrl": "/widget", "iconUrl": "/static/icon.svg"}
    return {
        "targetSystem": "Cockpit",
        "targetCockpitApiVersion": "1.0.0",
        "widgets": [widget | {"useExtensionPathAsBaseUrl": True}],
    }
