//! A small instance in which every table has a row that some edge depends on.

use serde_json::{Value, json};
use sv0_connector_entra::mock::TENANT_ID;

pub(crate) const APP_ID: &str = "7d3f1b20-55aa-4c0e-9d41-0b6e2f8a9c17";
pub(crate) const INBOUND_APP_ID: &str = "0c9e4a71-2b6d-4f13-8a57-e3d1c5b7f902";
/// Stands wherever a secret could: in scripts, conditions and URLs.
pub(crate) const CANARY: &str = "canary-7f3a";

pub(crate) fn tables() -> Value {
    let mut tables = access();
    for part in [scripts(), outbound()] {
        tables.as_object_mut().unwrap().extend(part.as_object().unwrap().clone());
    }
    tables
}

fn access() -> Value {
    json!({
        "sys_user": [
            {"sys_id": "ann", "user_name": "ann"},
            {"sys_id": "svc", "user_name": "svc.sync", "web_service_access_only": true, "manager": "ann"},
        ],
        "sys_user_group": [{"sys_id": "it", "name": "IT", "manager": "ann"}, {"sys_id": "desk", "name": "Desk", "parent": "it"}],
        "sys_user_grmember": [{"sys_id": "m", "user": "ann", "group": "desk"}],
        "sys_user_role": [{"sys_id": "admin", "name": "admin"}, {"sys_id": "itil", "name": "itil"}],
        "sys_user_role_contains": [{"sys_id": "c", "role": "admin", "contains": "itil"}],
        "sys_user_has_role": [{"sys_id": "u", "user": "svc", "role": "itil"}],
        "sys_group_has_role": [{"sys_id": "g", "group": "it", "role": "itil"}],
        "sys_db_object": [{"sys_id": "task", "name": "task"}, {"sys_id": "inc", "name": "incident", "super_class": "task"}],
        "sys_security_acl": [
            {"sys_id": "a1", "name": "task", "operation": "read", "script": format!("answer = key == '{CANARY}';")},
            {"sys_id": "a2", "name": "incident", "operation": "read", "condition": format!("key={CANARY}")},
            {"sys_id": "a3", "name": "*", "operation": "read"},
            {"sys_id": "a4", "name": "incident", "operation": "write"},
            {"sys_id": "a5", "name": "task", "operation": "write", "decision_type": "deny"},
            {"sys_id": "a6", "name": "u_only_in_acl", "operation": "delete"},
        ],
        "sys_security_acl_role": [
            {"sys_id": "l2", "sys_security_acl": "a2", "sys_user_role": "itil"},
            {"sys_id": "l4", "sys_security_acl": "a4", "sys_user_role": "itil"},
        ],
    })
}

fn scripts() -> Value {
    let send = format!(
        "var r = new sn_ws.RESTMessageV2('Graph', 'list USERS'); r.setRequestHeader('key', '{CANARY}'); r.execute();"
    );
    json!({
        "sysauto_script": [{
            "sys_id": "job", "name": "Nightly", "run_as": "svc", "run_type": "periodically",
            "run_period": "1970-01-01 00:30:00", "script": "new Sync().run();", "sys_scope": "app", "sys_created_by": "ann",
        }],
        "sys_script_include": [
            {"sys_id": "sync", "name": "Sync", "api_name": "x_acme.Sync", "sys_scope": "app", "script": "send();"},
            {"sys_id": "other", "name": "Sync", "script": "var r = new sn_ws.RESTMessageV2('Graph', 'Health'); r.execute();"},
            {"sys_id": "send", "name": "send", "script": send},
        ],
        "sys_script": [
            {"sys_id": "rule", "name": "Escalate", "collection": "incident", "when": "after", "action_insert": true, "action_update": true,
             "condition": "new x_acme.Sync().wanted()",
             "script": "gs.eventQueue('escalated', current); var g = new GlideRecord('u_only_in_script'); g.setWorkflow(false); g.insert(); sn_fd.FlowAPI.startFlow('global.notify');"},
            {"sys_id": "wired", "name": "Wired", "collection": "u_only_in_rule", "rest_service": "graph", "rest_method": "health"},
        ],
        "sysevent_script_action": [{"sys_id": "act", "name": "Page", "event_name": "escalated", "script": format!(
            "var r = new sn_ws.RESTMessageV2(); r.setEndpoint('https://events.pagerduty.com/v2/enqueue?key={CANARY}'); r.execute();
             var s = new sn_ws.SOAPMessageV2('Payroll', 'pay'); s.setAuthenticationProfile('basic', 'b1'); s.execute();"
        )}],
        "sys_transform_map": [{"sys_id": "map", "name": "Import", "source_table": "u_import", "target_table": "incident", "script": "send();"}],
        "sys_transform_script": [{"sys_id": "before", "map": "map", "when": "onBefore", "script": "send();"}],
        "sys_transform_entry": [
            {"sys_id": "field", "map": "map", "target_field": "caller", "use_source_script": true, "source_script": "answer = send();"},
            {"sys_id": "copied", "map": "map", "source_script": "answer = send();"},
        ],
        "sys_hub_flow": [
            {"sys_id": "flow", "name": "Notify", "internal_name": "notify", "run_as": "system", "remote_trigger_id": "rt"},
            {"sys_id": "daily", "name": "Digest", "run_as": "user"},
        ],
        "sys_flow_record_trigger": [{"sys_id": "rt", "table": "u_only_in_flow", "on_update": true}],
        "sys_hub_trigger_instance": [{"sys_id": "t1", "flow": "flow", "trigger_type": "record_update"}],
        "sys_hub_trigger_instance_v2": [{"sys_id": "t2", "flow": "daily", "trigger_type": "daily"}],
    })
}

fn outbound() -> Value {
    json!({
        "sys_rest_message": [{
            "sys_id": "graph", "name": "Graph", "authentication_type": "oauth2", "oauth2_profile": "profile",
            "rest_endpoint": format!("https://user:{CANARY}@graph.microsoft.com/v1.0?key={CANARY}"),
        }],
        "sys_rest_message_fn": [
            {"sys_id": "list", "rest_message": "graph", "function_name": "List users", "rest_endpoint": "https://graph.microsoft.com/v1.0/users"},
            {"sys_id": "health", "rest_message": "graph", "function_name": "Health", "authentication_type": "no_authentication", "oauth2_profile": "profile"},
        ],
        "sys_soap_message": [{"sys_id": "payroll", "name": "Payroll", "authentication_type": "basic"}],
        "sys_soap_message_function": [{"sys_id": "pay", "soap_message": "payroll", "function_name": "pay", "soap_endpoint": "https://pay.example/soap"}],
        "oauth_entity": [
            {"sys_id": "out", "name": "Entra", "type": "oauth_provider", "client_id": APP_ID.to_uppercase(), "user": "svc",
             "token_url": format!("https://login.microsoftonline.com/{TENANT_ID}/oauth2/v2.0/token?key={CANARY}")},
            {"sys_id": "in", "name": "Inbound", "type": "client", "client_id": INBOUND_APP_ID, "user": "svc"},
            {"sys_id": "blank", "name": "Blank", "type": "oauth_provider", "client_id": " "},
        ],
        "oauth_entity_profile": [{"sys_id": "profile", "name": "Entra profile", "oauth_entity": "out"}],
        "oauth_entity_scope": [{"sys_id": "scope", "oauth_entity": "out", "oauth_entity_scope": "https://graph.microsoft.com/.default"}],
    })
}
