"""The program, generated logs, and an S3 server on loopback. FLZ names the program, and `minio` is on the PATH."""

import contextlib
import http.server
import os
import random
import socket
import ssl
import subprocess
import tempfile
import threading
import time
import urllib.parse
import uuid
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

import pytest

FLZ = os.environ.get("FLZ", str(Path(__file__).parents[2] / "target/debug/flz"))
START = datetime(2024, 5, 1, tzinfo=timezone.utc)

# `datasets` reads these when it is imported, which is before any fixture runs.
os.environ.update(HF_HUB_OFFLINE="1", HF_DATASETS_OFFLINE="1", HF_HUB_DISABLE_TELEMETRY="1")
os.environ.update(HF_HOME=(_hub_cache := tempfile.TemporaryDirectory()).name)


def run(*words: object, stdin: bytes = b"", status: int = 0) -> bytes:
    ended = subprocess.run([FLZ, *map(str, words)], input=stdin, check=False, stdout=subprocess.PIPE)
    assert ended.returncode == status
    return ended.stdout


def log(lines: int, seed: int = 1) -> bytes:
    """A line a second from START, each with an identifier of its own."""
    draw = random.Random(seed)
    events = ["INFO request served", "INFO cache warmed", "WARN retry queued", "ERROR read timeout"]
    rest = "service=checkout region=north-2 method=GET path=/api/v2/orders/recent agent=shop-client/4.1 " * 2
    return "".join(
        f"{START + timedelta(seconds=line):%FT%TZ} {draw.choice(events)} {rest}id={draw.getrandbits(64):016x}\n"
        for line in range(lines)
    ).encode()


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def wait_until(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.1)


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextlib.contextmanager
def serving(text: bytearray, tls: ssl.SSLContext | None = None) -> Iterator[int]:
    """The port of a web server that has `text`, as it is at each request."""

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            body = bytes(text)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            with contextlib.suppress(OSError):
                self.wfile.write(body)

    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever).start()
        try:
            yield server.server_port
        finally:
            server.shutdown()


def s3_request(method: str, url: str, *more: str) -> subprocess.CompletedProcess[bytes]:
    signing = ["--aws-sigv4", "aws:amz:us-east-1:s3", "--user", "tester:not-a-secret"]
    signing += ["--header", "x-amz-content-sha256: UNSIGNED-PAYLOAD"]
    address = url.replace("s3:/", os.environ["AWS_ENDPOINT_URL"])
    return subprocess.run(["curl", "-gsf", "-X", method, *signing, *more, address], check=False, capture_output=True)


def put(path: Path, url: str) -> None:
    s3_request("PUT", urllib.parse.quote(url, safe="/:"), "--upload-file", str(path)).check_returncode()


@pytest.fixture(scope="session", autouse=True)
def only_loopback(tmp_path_factory: pytest.TempPathFactory) -> None:
    for name in [name for name in os.environ if name.startswith(("AWS_", "FLZ_")) or name.lower().endswith("_proxy")]:
        del os.environ[name]
    missing = str(tmp_path_factory.mktemp("profiles") / "missing")
    os.environ.update(AWS_CONFIG_FILE=missing, AWS_SHARED_CREDENTIALS_FILE=missing, AWS_EC2_METADATA_DISABLED="true")
    os.environ.update(AWS_ENDPOINT_URL=f"http://127.0.0.1:{free_port()}", AWS_REGION="us-east-1")
    os.environ.update(AWS_ACCESS_KEY_ID="tester", AWS_SECRET_ACCESS_KEY="not-a-secret")


@pytest.fixture(scope="session")
def s3(tmp_path_factory: pytest.TempPathFactory) -> Iterator[None]:
    folder = tmp_path_factory.mktemp("s3")
    settings = {"MINIO_ROOT_USER": "tester", "MINIO_ROOT_PASSWORD": "not-a-secret", "HOME": str(folder)}
    settings |= {"MINIO_UPDATE": "off", "MINIO_BROWSER": "off", "MINIO_CI_CD": "1"}
    address = os.environ["AWS_ENDPOINT_URL"].removeprefix("http://")
    command = ["minio", "server", "--quiet", "--address", address, str(folder / "data")]
    with subprocess.Popen(command, env=os.environ | settings, stdout=subprocess.DEVNULL) as server:
        try:
            wait_until(lambda: s3_request("PUT", "s3://logs").returncode == 0)
            yield
        finally:
            server.kill()


@pytest.fixture
def prefix(s3: None) -> str:
    return f"s3://logs/{uuid.uuid4().hex}"


@pytest.fixture(scope="session")
def large(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """An archive of many segments. Its text is beside it, without the suffix."""
    path = tmp_path_factory.mktemp("large") / "app.log"
    path.write_bytes(log(800_000))
    run("-1", path)
    return path.with_name("app.log.flz")
