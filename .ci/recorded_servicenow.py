#!/usr/bin/env python3
"""Serve real ServiceNow records on loopback and check what `sv0` makes of them.

The users, the groups and the three applications' records are real. Their scripts were blanked, so
those here are invented, as are the rows of `sys_scope`, one role, three grants and the paging.
"""

import base64
import operator
import re
import sys
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from recorded import Answer, Check, Json, Request, Source, main, read_json

USERNAME = "sv0.reader"
PASSWORD = "recorded~instance~password"
STORED_SECRET = "recorded-secret-column"
SCRIPT_TEXT = "only-in-script-text"
SECRET_COLUMNS = {"user_password", "last_password", "client_secret", "basic_auth_password"}
REQUEST_BUDGET = 100
OPERATORS: dict[str, Callable[[str, str], bool]] = {
    "=": operator.eq,
    "!=": operator.ne,
    ">": operator.gt,
    ">=": operator.ge,
    "IN": lambda cell, values: cell in values.split(","),
}
WEB_SERVICE_ACCOUNTS = [
    "securitycenter.user",
    "sharedservice.worker",
    "soap.guest",
    "virtual.agent",
]
NODE_TYPES = {
    "sys_script": ("workload", 4),
    "sysauto_script": ("workload", 2),
    "sysevent_script_action": ("workload", 4),
    "sys_script_include": ("workload", 7),
    "sys_transform_map": ("workload", 2),
    "sys_rest_message": ("connection", 2),
    "sys_user_group": ("role", 46),
}

GRAPH = "Microsoft Graph - M365 ServiceHealth"
ANNOUNCEMENTS = "x_453807_m365_he_0_m365_service_announcements"
SCRIPTS = {
    "REST M365 - Load Service Announcements": "new x_453807_m365_he_0.loadRestInTable().run();",
    "REST M365 - Load Service Health": (
        "// loadRestInTable();\n"
        f"new sn_ws.RESTMessageV2('{GRAPH}', 'List Service Health').execute();"
    ),
    "loadRestInTable": (
        "var loadRestInTable = Class.create();\n"
        "loadRestInTable.prototype = {run: function () {\n"
        "  parseJSONObject(getJSONObjectsViaRest()).forEach(function (row) {\n"
        "    insertGlideRecord(row);\n"
        "  });\n"
        "}};"
    ),
    "getJSONObjectsViaRest": (
        "function getJSONObjectsViaRest() {\n"
        f'  var request = new sn_ws.RESTMessageV2("x_453807_m365_he_0.{GRAPH}",\n'
        '    "List Service Announcements");\n'
        "  return request.execute().getBody();\n"
        "}"
    ),
    "parseJSONObject": "function parseJSONObject(text) { return JSON.parse(text).value; }",
    "insertGlideRecord": (
        "function insertGlideRecord(row) {\n"
        f"  var record = new GlideRecord('{ANNOUNCEMENTS}');\n"
        "  record.title = row.title;\n"
        "  record.insert();\n"
        "}"
    ),
    "ServiceNowForMattermostUtils": (
        "var ServiceNowForMattermostUtils = Class.create();\n"
        "ServiceNowForMattermostUtils.prototype = {notify: function () {\n"
        "  var request = new sn_ws.RESTMessageV2();\n"
        f"  request.setEndpoint('https://chat.example.com/notify?key={SCRIPT_TEXT}');\n"
        "  request.setRequestBody(ServiceNowForMattermostConstants.GREETING);\n"
        "  request.execute();\n"
        "}};"
    ),
    "ServiceNowForMattermostConstants": (
        f"var ServiceNowForMattermostConstants = {{GREETING: '{SCRIPT_TEXT}'}};"
    ),
}


def error(status: int, message: str) -> Answer:
    return status, {"error": {"message": message, "detail": None}, "status": "failure"}


def text(cell: str | Json) -> str:
    return cell if isinstance(cell, str) else str(cell["value"])


class Instance(Source):
    """The Table API. Tables of which nothing was recorded are empty."""

    secret = PASSWORD

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self.unauthenticated: Json = read_json(folder / "table-api/error.401.json")
        self.tables: defaultdict[str, list[Json]] = defaultdict(list)
        lists = ["sys_user.page1", "sys_user.page2", "sys_user_group", "sys_user_grmember"]
        files = [folder / f"table-api/{name}.json" for name in lists]
        for file in files + sorted(folder.glob("update-xml/*/*.json")):
            for row in read_json(file)["result"]:
                row.update(dict.fromkeys(SECRET_COLUMNS & row.keys(), STORED_SECRET))
                self.tables[file.name.split(".")[0]].append(row)
        self.join_up()

    def join_up(self) -> None:
        for row in self.tables["sysauto_script"] + self.tables["sys_script_include"]:
            row["script"] = SCRIPTS.get(row["name"], "")
        for rule in self.tables["sys_script"]:
            event = f"x_830655_mm_std.{rule['collection']}_changed"
            rule["script"] = f"gs.eventQueue('{event}', current);"
        for action in self.tables["sysevent_script_action"]:
            action["script"] = "new ServiceNowForMattermostUtils().notify();"

        includes = self.tables["sys_script_include"]
        scopes = {row["sys_scope"]: row["api_name"].split(".")[0] for row in includes}
        for sys_id, scope in (scopes | {"global": "global"}).items():
            self.tables["sys_scope"].append({"sys_id": sys_id, "scope": scope, "name": scope})

        # No role grants were recorded, and without a holder an ACL shows in no path.
        roles = sorted({row["sys_user_role"] for row in self.tables["sys_security_acl_role"]})
        for absent in set(roles) - {row["sys_id"] for row in self.tables["sys_user_role"]}:
            self.tables["sys_user_role"].append({"sys_id": absent, "name": "base_system_role"})
        holder = self.row("sys_user", "user_name", "virtual.agent")["sys_id"]
        self.tables["sys_user_has_role"] = [
            {"sys_id": role, "user": holder, "role": role, "inherited": "false", "state": "active"}
            for role in roles
        ]

    def row(self, table: str, column: str, value: str) -> Json:
        return next((row for row in self.tables[table] if row[column] == value), {})

    def node_id(self, table: str, name: str) -> str:
        return f"{table}/{self.row(table, 'name', name)['sys_id']}"

    def config(self, secret: Json) -> Json:
        credentials = {"type": "basic", "username": USERNAME, "password": secret}
        return {
            "connectorId": "servicenow_v1",
            "credentials": credentials | {"instanceUrl": self.origin},
        }

    def answer(self, request: Request) -> Answer:
        pair = base64.b64encode(f"{USERNAME}:{PASSWORD}".encode()).decode()
        if request.headers.get("Authorization") != f"Basic {pair}":
            return 401, self.unauthenticated
        url = urlsplit(request.target)
        table = re.fullmatch(r"/api/now/(?:v2/)?table/(\w+)", url.path)
        if request.method != "GET" or not table:
            return error(400, "Requested URI does not represent any resource")
        parameters = dict(parse_qsl(url.query))
        rows = self.select(table[1], parameters.get("sysparm_query", ""))
        offset = int(parameters.get("sysparm_offset", 0))
        page = rows[offset : offset + int(parameters.get("sysparm_limit", 10000))]
        result = [self.render(row, parameters) for row in page]
        return 200, {"result": result}, {"X-Total-Count": str(len(rows))}

    def select(self, table: str, query: str) -> list[Json]:
        """In `sys_id` order. A term with an unknown column or operator is dropped."""
        rows = sorted(self.tables[table], key=operator.itemgetter("sys_id"))
        for term in query.split("^"):
            if parts := re.fullmatch(r"([a-z0-9_]+)(!=|>=|=|>|IN)(.*)", term):
                column, test, value = parts[1], OPERATORS[parts[2]], parts[3]
                rows = [row for row in rows if column not in row or test(text(row[column]), value)]
        return rows

    def render(self, row: Json, parameters: dict[str, str]) -> Json:
        walked = {
            "sys_scope.scope": self.row("sys_scope", "sys_id", row.get("sys_scope", "")).get(
                "scope"
            ),
            # The ids of these ACL types and operations are their names.
            "type.name": row.get("type"),
            "operation.name": row.get("operation"),
        }
        fields = parameters["sysparm_fields"].split(",") if "sysparm_fields" in parameters else row
        cells = {name: row.get(name, walked.get(name)) for name in fields}
        bare = parameters.get("sysparm_exclude_reference_link") == "true"
        return {name: text(it) if bare else it for name, it in cells.items() if it is not None}

    def judge(self, check: Check) -> None:
        check.changes()
        used = len(self.requests)
        check.expect(
            f"{used} HTTP requests are within {REQUEST_BUDGET}", used <= REQUEST_BUDGET, True
        )
        self.records(check)
        self.access(check)
        self.chains(check)
        self.later_syncs(check)
        self.secrets(check)

    def records(self, check: Check) -> None:
        graph = check.run("extract", check.config)
        types = {source_id(node["nodeId"]): node["nodeType"] for node in graph["nodes"]}
        users = {
            user["user_name"]: types.get(f"sys_user/{user['sys_id']}")
            for user in self.tables["sys_user"]
        }
        check.expect("users", sum(kind is not None for kind in users.values()), 626)
        machines = sorted(name for name, kind in users.items() if kind == "identity")
        check.expect("identities among them", machines, WEB_SERVICE_ACCOUNTS)
        for table, (kind, count) in NODE_TYPES.items():
            found = [types.get(f"{table}/{row['sys_id']}") for row in self.tables[table]]
            check.expect(f"{table} as {kind}", found.count(kind), count)

    def access(self, check: Check) -> None:
        actions = {"create": "create", "read": "read", "write": "update", "delete": "delete"}
        acls = self.tables["sys_security_acl"]
        wanted = {(f"table/{acl['name']}", actions[acl["operation"]]) for acl in acls}
        holder = f"sys_user/{self.tables['sys_user_has_role'][0]['user']}"
        held = {
            (source_id(path["resourceId"]), action)
            for path in check.ask("paths")
            if source_id(path["identityId"]) == holder
            for action in path["actions"]
        }
        check.expect("ACLs that give their role's holder access", len(held & wanted), 19)
        check.expect("access that no ACL gives", sorted(held - wanted), [])

    def chains(self, check: Check) -> None:
        chains = {
            source_id(chain["anchorEntityId"]): {
                source_id(ref["entityId"]) for ref in chain["entityRefs"]
            }
            for chain in check.ask("chains")
        }

        def members(table: str, name: str, of_table: str) -> list[str]:
            chain = chains.get(self.node_id(table, name), set())
            rows = self.tables[of_table]
            return sorted(row["name"] for row in rows if f"{of_table}/{row['sys_id']}" in chain)

        helpers = [
            "getJSONObjectsViaRest",
            "insertGlideRecord",
            "loadRestInTable",
            "parseJSONObject",
        ]
        for job, includes in [
            ("REST M365 - Load Service Announcements", helpers),
            ("REST M365 - Load Service Health", []),
        ]:
            for table, wanted in [
                ("sys_script_include", includes),
                ("sys_rest_message", [GRAPH]),
                ("sys_user", ["System Administrator"]),
            ]:
                check.expect(f"{table} of {job}", members("sysauto_script", job, table), wanted)
        for rule in self.tables["sys_script"]:
            event = f"x_830655_mm_std.{rule['collection']}_changed"
            action = self.row("sysevent_script_action", "event_name", event)["name"]
            reached = members("sys_script", rule["name"], "sysevent_script_action")
            check.expect(f"script actions of {rule['name']}", reached, [action])
            reached = members("sys_script", rule["name"], "sys_script_include")
            check.expect("and their include", "ServiceNowForMattermostUtils" in reached, True)

    def later_syncs(self, check: Check) -> None:
        check.expect("changes in a second sync", check.changes(), {})
        self.tables["sys_user_has_role"].pop()
        check.expect("changes after one revocation", check.changes(), {"edgesRemoved": 1})

    def secrets(self, check: Check) -> None:
        def exposes_secrets(target: str) -> bool:
            fields = dict(parse_qsl(urlsplit(target).query)).get("sysparm_fields")
            return not fields or not SECRET_COLUMNS.isdisjoint(re.split("[,.]", fields))

        check.expect(
            "requests for secret columns", list(filter(exposes_secrets, self.requests)), []
        )
        leaks = check.stored(PASSWORD, STORED_SECRET, SCRIPT_TEXT)
        check.expect("secrets and script text in the store", leaks, [])


def source_id(node_id: str) -> str:
    """`<table>/<sys_id>` or `table/<name>`, without the system and the instance before it."""
    return "/".join(re.split("[:/]", node_id)[-2:])


if __name__ == "__main__":
    sys.exit(main(__doc__, "sources/servicenow/data", Instance))
