"""Builds a wheel that holds the native `flz` program beside the extension. maturin packs only one or the other."""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    build_editable,
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]


def build_program(maturin_arguments: list[str]) -> Path:
    """Builds with the extension's profile, target and features, so that cargo reuses the library that it has compiled."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--profile", default=maturin.get_config()["profile"])
    parser.add_argument("--target")
    options, others = parser.parse_known_args(maturin_arguments)
    command = ["cargo", "build", "--workspace", "--bin", "flz", "--profile", options.profile]
    command += ["--target", options.target] if options.target else []
    command += [flag for flag in others if flag in ("--locked", "--offline", "--ignore-rust-version")]
    # maturin installs a toolchain where there is none, and only this tells where.
    environment = maturin._get_env()
    messages = subprocess.check_output([*command, "--message-format=json-render-diagnostics"], env=environment)
    (program,) = (path for line in messages.splitlines() if (path := json.loads(line).get("executable")))
    return Path(program)


def build_wheel(
    wheel_directory: str, config_settings: Mapping[str, Any] | None = None, metadata_directory: str | None = None
) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        name: str = maturin.build_wheel(scratch, config_settings, metadata_directory)
        subprocess.run([sys.executable, "-m", "wheel", "unpack", "--dest", scratch, Path(scratch, name)], check=True)
        contents = Path(scratch, "-".join(name.split("-")[:2]))
        scripts = contents / f"{contents.name}.data" / "scripts"
        scripts.mkdir(parents=True)
        shutil.copy(build_program(maturin.get_maturin_pep517_args(config_settings)), scripts / "flz")
        (packed := Path(scratch, "packed")).mkdir()
        subprocess.run([sys.executable, "-m", "wheel", "pack", "--dest-dir", packed, contents], check=True)
        (wheel,) = packed.iterdir()
        return Path(shutil.copy(wheel, wheel_directory)).name
