"""The JSON that the page sends."""

import json
from typing import Any

from aiohttp import web

from agent.errors import InputError


async def object_in(request: web.Request) -> dict[str, Any]:
    try:
        body = json.loads(await request.read())
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise InputError("send a JSON object")
    return body


async def text_in(request: web.Request, key: str) -> str:
    text = (await object_in(request)).get(key)
    if not isinstance(text, str):
        raise InputError(f"give '{key}' as text")
    return text.encode(errors="replace").decode()


async def number_in(request: web.Request, key: str, most: float = 1e12) -> float:
    number: Any = (await object_in(request)).get(key)
    if type(number) not in (int, float) or not abs(number) <= most:
        raise InputError(f"give '{key}' as a number from -{most:g} to {most:g}")
    return float(number)
