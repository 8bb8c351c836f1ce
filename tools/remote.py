#!/usr/bin/env python3
"""Serves an archive on loopback with a delay, and prints what a flz command on its URL costs, as the server counts it.

  tools/remote.py big.flz 'flz grep -F 61f4d02f {}' 'flz cat --lines 1000 {}'

Each command is run by the shell, with the URL in the place of {}.
"""

import argparse
import os
import re
import sys
import tempfile
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from timing import print_table, spread, timed


def serve(path: Path, delay: float, replies: list[int]) -> ThreadingHTTPServer:
    """Notes the size of each reply."""
    size = path.stat().st_size

    class Ranges(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self) -> None:
            wanted = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
            first, end = (int(wanted[1]), min(size, int(wanted[2] or size) + 1)) if wanted else (0, size)
            replies.append(end - first)
            time.sleep(delay)
            self.send_response(206 if wanted else 200)
            self.send_header("Content-Range", f"bytes {first}-{end - 1}/{size}")
            # Without a validator, flz would join no ranges.
            self.send_header("ETag", f'"{path.stat().st_mtime_ns}"')
            self.send_header("Content-Length", str(end - first))
            self.end_headers()
            with path.open("rb") as file, suppress(ConnectionError):
                self.connection.sendfile(file, first, end - first)

        def log_message(self, *_: object) -> None:
            pass

    ThreadingHTTPServer.request_queue_size = 128
    server = ThreadingHTTPServer(("127.0.0.1", 0), Ranges)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    return server


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("file", type=Path)
    parser.add_argument("commands", nargs="+", metavar="COMMAND")
    parser.add_argument("--delay", type=float, default=50, metavar="MS", help="for each request (default: %(default)s)")
    parser.add_argument("--runs", type=int, default=5)
    args = parser.parse_args()
    os.environ["NO_PROXY"] = os.environ["no_proxy"] = "127.0.0.1"
    replies: list[int] = []
    url = f"http://127.0.0.1:{serve(args.file, args.delay / 1000, replies).server_port}/object"
    rows = []
    with tempfile.NamedTemporaryFile() as output:
        for command in args.commands:
            seconds = []
            for _ in range(args.runs):
                replies.clear()
                times = timed(["sh", "-c", command.replace("{}", url)], Path(output.name))
                seconds.append(times.wall if times else sys.exit(f"failed: {command}"))
            share = f"{sum(replies) / args.file.stat().st_size:.1%}"
            rows.append(["`" + command.replace("|", "\\|") + "`", str(len(replies)), share, spread(seconds)])
    print_table(["command", "requests", "share fetched", "seconds"], rows)


if __name__ == "__main__":
    main()
