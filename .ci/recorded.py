"""What the checks of recorded sources share: a loopback server, and a way to question `sv0`."""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any, ClassVar

Json = dict[str, Any]
Answer = tuple[int, Json] | tuple[int, Json, dict[str, str]]
"""A status, a body and perhaps headers."""

COUNTS = [
    "nodesCreated",
    "nodesUpdated",
    "nodesDeleted",
    "edgesCreated",
    "edgesUpdated",
    "edgesRemoved",
    "deletionsHeld",
]


def read_json(file: Path) -> Any:
    return json.loads(file.read_text(encoding="utf-8"))


@dataclass
class Request:
    method: str
    target: str
    headers: Message
    body: str


class Source(ThreadingHTTPServer, ABC):
    """A recorded source on a free loopback port."""

    secret: ClassVar[str]

    def __init__(self) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.requests: list[str] = []

    @abstractmethod
    def answer(self, request: Request) -> Answer: ...

    @abstractmethod
    def config(self, secret: Json) -> Json:
        """The connector's own part of a configuration, given a reference to the secret."""

    @abstractmethod
    def judge(self, check: "Check") -> None:
        """Syncs this source, and states what must come of it."""

    def write_config(self, folder: Path) -> Path:
        secret, config = folder.resolve() / "secret", folder / "config.json"
        secret.write_text(self.secret, encoding="utf-8")
        document = self.config({"file": str(secret)}) | {
            "tenantId": "recorded",
            "rateLimitConfig": {"maxRequestsPerSecond": 200, "retryBackoffMs": 10, "maxRetries": 3},
        }
        config.write_text(json.dumps(document, indent=2), encoding="utf-8")
        return config


class Handler(BaseHTTPRequestHandler):
    server: Source

    def do_GET(self) -> None:
        self.server.requests.append(self.path)
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        answer = self.server.answer(Request(self.command, self.path, self.headers, body))
        payload = json.dumps(answer[1]).encode()
        headers = {"Content-Type": "application/json", "Content-Length": str(len(payload))}
        headers.update(*answer[2:])
        self.send_response(answer[0])
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(payload)

    def do_POST(self) -> None:
        self.do_GET()

    def log_message(self, *_: Any, **__: Any) -> None:
        """Keep the output to the checks."""


class Check:
    """Runs the program against a source and collects what is not as wanted."""

    def __init__(self, binary: str, config: Path) -> None:
        self.binary, self.config = binary, str(config)
        self.store = config.parent / "recorded.db"
        self.failures = 0

    def run(self, *arguments: str) -> Any:
        done = subprocess.run(
            [self.binary, *arguments], capture_output=True, text=True, check=False, timeout=600
        )
        if done.returncode != 0:
            sys.exit(f"sv0 {' '.join(arguments)} exited with {done.returncode}:\n{done.stderr}")
        return json.loads(done.stdout)

    def ask(self, *arguments: str) -> Any:
        return self.run(*arguments, "--store", str(self.store), "--json")

    def changes(self) -> Json:
        result = self.ask("sync", self.config)
        return {name: result[name] for name in COUNTS if result[name]}

    def stored(self, *texts: str) -> list[str]:
        """Those of the texts that are in the store's files."""
        stored = b"".join(file.read_bytes() for file in self.store.parent.glob("recorded.db*"))
        return [text for text in texts if text.encode() in stored]

    def expect(self, what: str, actual: object, wanted: object) -> None:
        if actual == wanted:
            print(f"ok    {what}: {actual}")
        else:
            print(f"FAIL  {what}: wanted {wanted}, got {actual}")
            self.failures += 1


def main(description: str | None, data: str, load: Callable[[Path], Source]) -> int:
    """Serves the recordings in the folder `data`, and judges what the program makes of them."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("binary", help="the sv0 program")
    parser.add_argument("shared", type=Path, help=f"the folder that holds {data}")
    parser.add_argument(
        "--serve", action="store_true", help="only serve, and print a config's path"
    )
    arguments = parser.parse_args()
    recorded = arguments.shared / data
    if not recorded.is_dir():
        parser.error(f"no recordings in {recorded}")

    with load(recorded) as source, tempfile.TemporaryDirectory() as folder:
        config = source.write_config(Path(folder))
        if arguments.serve:
            print(config, flush=True)
            try:
                source.serve_forever()
            except KeyboardInterrupt:
                return 0
        threading.Thread(target=source.serve_forever, daemon=True).start()
        check = Check(arguments.binary, config)
        source.judge(check)
        source.shutdown()
        return 1 if check.failures else 0
