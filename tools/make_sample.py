#!/usr/bin/env python3
"""Prints samples/server.log, the log of a shop that does not exist."""

import random
from datetime import datetime, timedelta

LINES = 2400
PATHS = ["/cart", "/checkout", "/items/{n}", "/items/{n}/reviews", "/search", "/account", "/health"]

# Weight, level, part, message.
EVENTS = [
    (600, "INFO", "http", "GET {path} status=200 bytes={n} took={ms}ms"),
    (90, "INFO", "http", "POST {path} status=201 bytes={n} took={ms}ms"),
    (30, "INFO", "http", "GET {path} status=404 bytes=0 took={ms}ms"),
    (50, "INFO", "auth", "session opened for user {n} from 192.0.2.{ms}"),
    (120, "DEBUG", "cache", "miss for key item:{n}, loaded in {ms}ms"),
    (40, "DEBUG", "db", "pool has {few} idle connections"),
    (25, "WARN", "db", "slow query on orders took {n}ms"),
    (12, "WARN", "mail", "send failed after a timeout, attempt {few} of 9"),
    (8, "ERROR", "payments", "card declined for order {n}"),
    (2, "ERROR", "payments", "order {n}: gateway timeout after 30s"),
    (1, "ERROR", "db", "lock timeout on table stock, query {n} cancelled"),
]


def main() -> None:
    rng = random.Random(1)
    now = datetime.fromisoformat("2025-03-14T09:00:00")
    for _, level, part, message in rng.choices(EVENTS, [event[0] for event in EVENTS], k=LINES):
        now += timedelta(milliseconds=rng.randrange(3000))
        path = rng.choice(PATHS).format(n=rng.randrange(500))
        text = message.format(path=path, n=rng.randrange(1000, 9999), ms=rng.randrange(1, 250), few=rng.randrange(1, 9))
        print(f"{now.isoformat(timespec='milliseconds')}Z {level} [{part}] {text}")


if __name__ == "__main__":
    main()
