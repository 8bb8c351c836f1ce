"""HTTPS, against a server on loopback with a certificate that `openssl` makes."""

import os
import ssl
import subprocess
from pathlib import Path

from conftest import FLZ, serving


def test_a_server_is_trusted_only_by_its_certificate(tmp_path: Path) -> None:
    key, certificate = tmp_path / "key.pem", tmp_path / "certificate.pem"
    command = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=localhost"]
    command += ["-addext", "subjectAltName=DNS:localhost", "-addext", "basicConstraints=CA:FALSE"]
    subprocess.run([*command, "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with serving(bytearray(b"hit\n"), context) as port:
        root, trusted = f"https://localhost:{port}", {"SSL_CERT_FILE": str(certificate)}
        for url, settings, status in [
            (f"{root}/a", trusted, 0),
            ("s3://bucket/a", {"AWS_ENDPOINT_URL": root, "AWS_CA_BUNDLE": str(certificate)}, 0),
            (f"{root}/a", {}, 2),
            (f"https://127.0.0.1:{port}/a", trusted, 2),
        ]:
            ended = subprocess.run([FLZ, "cat", url], env=os.environ | settings, capture_output=True, check=False)
            assert ended.returncode == status, ended.stderr
            assert b"certificate" in ended.stderr if status else ended.stdout == b"hit\n"
