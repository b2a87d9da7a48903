#!/usr/bin/env python3
"""Serve a recorded Entra tenant on loopback and check what `sv0` makes of it.

Only the recordings are real traffic. `$batch`, the licence errors and the empty lists for what was
not recorded are this script's imitation.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlsplit

Json = dict[str, Any]
Answer = tuple[int, Json]

TENANT = "19ae0f99-6fc6-444b-bd54-97504efc66ad"
SECRET = "recorded~tenant~secret"
TOKEN = "recorded-tenant-token"
BATCH_LIMIT = 20
REQUEST_BUDGET = 150
COUNTS = [
    "nodesCreated",
    "nodesUpdated",
    "nodesDeleted",
    "edgesCreated",
    "edgesUpdated",
    "edgesRemoved",
    "deletionsHeld",
]
NOT_RECORDED = {"owners", "memberOf", "ownedObjects", "federatedIdentityCredentials"}


def error(status: int, code: str) -> Answer:
    return status, {"error": {"code": code, "message": code}}


class Recording:
    """The recorded answers, by Graph path."""

    def __init__(self, folder: Path) -> None:
        def load(name: str) -> Any:
            return json.loads((folder / f"{name}.json").read_text(encoding="utf-8"))

        self.pages: list[Json] = [load(f"servicePrincipals.page{n}") for n in range(1, 6)]
        self.principals: Json = {sp["id"]: sp for page in self.pages for sp in page["value"]}
        self.assigned: Json = load("appRoleAssignedTo.by-resource-id")
        self.members: Json = load("groupMembers.by-group-id")
        self.errors: Json = load("errors")
        self.token: Json = load("token-success") | {"access_token": TOKEN}
        self.lists: Json = {
            "users": load("users"),
            "groups": load("groups"),
            "applications": load("applications"),
            "oauth2PermissionGrants": {"value": []},
            "roleManagement/directory/roleDefinitions": load("roleDefinitions"),
            "roleManagement/directory/roleAssignments": load("roleAssignments"),
        }

    def recorded_error(self, name: str) -> Answer:
        return self.errors[name]["status"], self.errors[name]["body"]

    def get(self, target: str, origin: str) -> Answer:
        url = urlsplit(target)
        path = url.path.split("/", 2)[-1]
        if path in self.lists:
            return 200, self.lists[path]
        match path.split("/"):
            case ["servicePrincipals"]:
                return self.principal_page(url.query, origin)
            case ["servicePrincipals", principal, "appRoleAssignedTo"]:
                return 200, self.assigned.get(principal, {"value": []})
            case ["groups", group, "members"] if group in self.members:
                return 200, self.members[group]
            case ["servicePrincipals" | "applications" | "groups", _, child] if (
                child in NOT_RECORDED
            ):
                return 200, {"value": []}
            case ["auditLogs", "signIns"]:
                return self.recorded_error("reports-no-licence")
            case ["roleManagement", "directory", name] if name.endswith("ScheduleInstances"):
                return error(400, "AadPremiumLicenseRequired")
        return error(400, "BadRequest")

    def principal_page(self, query: str, origin: str) -> Answer:
        links = [urlsplit(page["@odata.nextLink"]) for page in self.pages[:-1]]
        tokens = [None, *(parse_qs(link.query)["$skiptoken"] for link in links)]
        token = parse_qs(query).get("$skiptoken")
        if token not in tokens:
            return error(400, "Directory_ExpiredPageToken")
        number = tokens.index(token)
        page = dict(self.pages[number])
        if number < len(links):
            page["@odata.nextLink"] = f"{origin}{links[number].path}?{links[number].query}"
        return 200, page

    def batch(self, version: str, requests: list[Json], origin: str) -> Answer:
        if not 0 < len(requests) <= BATCH_LIMIT:
            return error(400, "BadRequest")
        responses = []
        for request in reversed(requests):
            status, body = self.get(f"/{version}/{request['url'].lstrip('/')}", origin)
            responses.append({"id": request["id"], "status": status, "body": body})
        return 200, {"responses": responses}

    def application_permissions(self) -> list[tuple[Json, str]]:
        """Each assignment to a service principal, with the name that its API gives it."""
        return [
            (assignment, role["value"])
            for api, body in self.assigned.items()
            for assignment in body["value"]
            for role in self.principals[api]["appRoles"]
            if assignment["principalType"] == "ServicePrincipal"
            and role["id"] == assignment["appRoleId"]
        ]


class Server(ThreadingHTTPServer):
    """Graph and its login host on one loopback port."""

    def __init__(self, recording: Recording) -> None:
        super().__init__(("127.0.0.1", 0), Handler)
        self.recording = recording
        self.origin = f"http://127.0.0.1:{self.server_port}"
        self.requests: list[str] = []

    def write_config(self, folder: Path) -> Path:
        secret, config = folder.resolve() / "entra-secret", folder / "entra.json"
        secret.write_text(SECRET, encoding="utf-8")
        document = {
            "connectorId": "entra_id_v1",
            "tenantId": "recorded",
            "credentials": {
                "type": "oauth2_client_credentials",
                "tenantId": TENANT,
                "clientId": "11111111-2222-4333-8444-555555555555",
                "clientSecret": {"file": str(secret)},
            },
            "sourceConfig": {"graphUrl": self.origin, "loginUrl": self.origin},
            "rateLimitConfig": {"maxRequestsPerSecond": 200, "retryBackoffMs": 10, "maxRetries": 3},
        }
        config.write_text(json.dumps(document, indent=2), encoding="utf-8")
        return config


class Handler(BaseHTTPRequestHandler):
    server: Server

    def do_GET(self) -> None:
        self.server.requests.append(self.path)
        status, body = self.answer()
        payload = json.dumps(body).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(payload)))
        self.end_headers()
        self.wfile.write(payload)

    def do_POST(self) -> None:
        self.do_GET()

    def answer(self) -> Answer:
        recording, origin = self.server.recording, self.server.origin
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if self.path == f"/{TENANT}/oauth2/v2.0/token":
            if parse_qs(body).get("client_secret") == [SECRET]:
                return 200, recording.token
            return recording.recorded_error("token-bad-secret")
        if self.headers.get("Authorization") != f"Bearer {TOKEN}":
            return recording.recorded_error("graph-bad-token")
        if self.command == "GET":
            return recording.get(self.path, origin)
        if self.path.endswith("/$batch"):
            return recording.batch(self.path.split("/")[1], json.loads(body)["requests"], origin)
        return recording.recorded_error("graph-missing-permission")

    def log_message(self, *_: Any, **__: Any) -> None:
        """Keep the output to the checks."""


class Check:
    """Runs the program against the server and collects what is not as wanted."""

    def __init__(self, binary: str, server: Server, folder: Path) -> None:
        self.binary, self.server = binary, server
        self.config = str(server.write_config(folder))
        self.store = folder / "recorded.db"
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

    def expect(self, what: str, actual: object, wanted: object) -> None:
        if actual == wanted:
            print(f"ok    {what}: {actual}")
        else:
            print(f"FAIL  {what}: wanted {wanted}, got {actual}")
            self.failures += 1

    def first_sync(self) -> None:
        self.changes()
        used = len(self.server.requests)
        self.expect(
            f"{used} HTTP requests are within {REQUEST_BUDGET}", used <= REQUEST_BUDGET, True
        )
        nodes = self.run("extract", self.config)["nodes"]
        subtypes = Counter(node["properties"].get("identitySubtype") for node in nodes)
        self.expect("service principals", subtypes["service_principal"], 400)
        self.expect("users", sum(node["nodeType"] == "human_identity" for node in nodes), 38)

    def access(self) -> None:
        recording = self.server.recording
        wanted = [
            (f"entra_id:{assignment['principalId']}", name)
            for assignment, name in recording.application_permissions()
        ]
        held = {(row["identityId"], role) for row in self.ask("paths") for role in row["viaRoles"]}
        self.expect("application permissions by name", sum(pair in held for pair in wanted), 77)
        invented = {pair for pair in held - set(wanted) if pair[1] != "Directory Readers"}
        self.expect("roles that nobody was given", sorted(invented), [])

        rows = self.ask("who", "Directory roles", "--people")
        admins = {row["identityId"] for row in rows if "Global Administrator" in row["viaRoles"]}
        self.expect("Global Administrators", len(admins), 26)

    def later_syncs(self) -> None:
        self.expect("changes in a second sync", self.changes(), {})
        # The only holder of a permission, so that the role itself is seen to stay.
        recording = self.server.recording
        revoked = next(
            assignment
            for assignment, name in recording.application_permissions()
            if name == "Application.ReadWrite.All"
        )
        recording.assigned[revoked["resourceId"]]["value"].remove(revoked)
        self.expect("changes after one revocation", self.changes(), {"edgesRemoved": 1})
        stored = b"".join(file.read_bytes() for file in self.store.parent.glob("recorded.db*"))
        self.expect(
            "secrets in the store", [s for s in (SECRET, TOKEN) if s.encode() in stored], []
        )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binary", help="the sv0 program")
    parser.add_argument("shared", type=Path, help="the folder that holds sources/entra/data")
    parser.add_argument(
        "--serve", action="store_true", help="only serve, and print a config's path"
    )
    arguments = parser.parse_args()
    recorded = arguments.shared / "sources/entra/data/recorded"
    if not recorded.is_dir():
        parser.error(f"no recordings in {recorded}")

    with Server(Recording(recorded)) as server, tempfile.TemporaryDirectory() as folder:
        if arguments.serve:
            print(server.write_config(Path(folder)), flush=True)
            try:
                server.serve_forever()
            except KeyboardInterrupt:
                return 0
        threading.Thread(target=server.serve_forever, daemon=True).start()
        check = Check(arguments.binary, server, Path(folder))
        check.first_sync()
        check.access()
        check.later_syncs()
        server.shutdown()
        return 1 if check.failures else 0


if __name__ == "__main__":
    sys.exit(main())
