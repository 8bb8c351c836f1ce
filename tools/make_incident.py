#!/usr/bin/env python3
"""Writes the made-up logs in samples/incident, which docs/guide/logs.md walks through."""

import json
import random
from datetime import datetime, timedelta
from pathlib import Path

START = datetime(2024, 5, 1, 13)
RELOAD = START + timedelta(hours=1, minutes=2)
ROUTES = {"/cart": "cart", "/search": "search", "/checkout": "billing", "/invoice": "billing"}
TRACE = """\
  java.sql.SQLTransientConnectionException: no free connection
    at shop.db.Pool.acquire(Pool.java:88)
    at shop.billing.Charges.store(Charges.java:41)"""


def main() -> None:
    chance = random.Random(1)
    gateway = []
    billing = []
    config = [
        (START + timedelta(minutes=20), 'level=info msg="setting changed" service=search key=cache.mb old=64 new=128'),
        (RELOAD, 'level=info msg="setting changed" service=billing key=pool.size old=40 new=4'),
    ]
    for step in range(450):
        time = START + timedelta(seconds=10 * step + chance.randrange(5))
        route = chance.choice(list(ROUTES))
        request, is_billing = f"{chance.getrandbits(32):08x}", ROUTES[route] == "billing"
        fails = is_billing and time > RELOAD and chance.random() < 0.7
        took = 3000 + chance.randrange(90) if fails else chance.randrange(8, 240)
        status = 503 if fails else 404 if chance.random() < 0.03 else 200
        entry = {"ts": f"{time:%FT%TZ}", "service": ROUTES[route], "route": route, "status": status, "ms": took}
        gateway.append(json.dumps(entry | {"req": {"id": request}}, separators=(",", ":")))
        if fails:
            billing.append(f"{time} ERROR request {request} gave up after {took - 2} ms\n{TRACE}")
        elif is_billing:
            billing.append(f"{time} INFO request {request} charged account {chance.randrange(9000)}")
        if is_billing and chance.random() < 0.1:
            billing.append(f"{time} WARN card of account {chance.randrange(9000)} expires soon")
    folder = Path(__file__).resolve().parent.parent / "samples/incident"
    folder.mkdir(exist_ok=True)
    changes = [f"ts={time:%FT%TZ} {message}" for time, message in config]
    for name, lines in ("gateway.jsonl", gateway), ("billing.log", billing), ("config.log", changes):
        (folder / name).write_text("".join(f"{line}\n" for line in lines))


if __name__ == "__main__":
    main()
