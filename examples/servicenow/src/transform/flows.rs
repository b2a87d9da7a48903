//! Flows and their triggers. Their steps are not read.

use sv0_connector_sdk::{ExecutionMode, GraphBuilder, TriggerType, WorkloadSubtype};

use super::scripts::add_runs_as;
use super::tables::is_table_name;
use super::{Instance, Tables, authored, changes};
use crate::records::Rows;
use crate::{ids, listings};

pub(super) fn add(instance: &Instance<'_>, tables: &mut Tables, graph: &mut GraphBuilder) {
    let (flows, record_triggers) =
        (&instance.flows, Rows::of(instance.raw, &listings::RECORD_TRIGGERS));
    for flow in flows.iter() {
        // `run_as` is a word, not a reference: `system`, or `user` for whoever started the flow.
        let is_system = flow.text("run_as") == "system";
        let mode =
            if is_system { ExecutionMode::Autonomous } else { ExecutionMode::HumanTriggered };
        let node = graph.workload(flows.id(flow), flow.name(), WorkloadSubtype::FLOW_DESIGNER_FLOW);
        let id = authored(node, flow)
            .enabled(flow.is("active"))
            .with(|workload| workload.execution_mode = mode)
            .extra("identityBindingStatus", if is_system { "system" } else { "caller" })
            .extra("flowType", flow.given("type"))
            .extra("flowStatus", flow.given("status"))
            .extra("scriptUnknowns", vec!["flow_steps"])
            .id();
        instance.add_creator(&id, flow, graph);
        if is_system {
            add_runs_as(&id, None, graph);
        }
        if let Some(trigger) = record_triggers.get(flow.text("remote_trigger_id"))
            && let Some(table) = tables.named(trigger.text("table"), graph)
        {
            graph
                .triggers_on(&id, &table)
                .label(ids::FLOW_LABEL)
                .evidence(record_triggers.id(trigger))
                .with(|edge| edge.trigger_type = Some(TriggerType::Event))
                .extra("triggerEvent", changes(trigger, "on_"));
        }
    }

    for table in [&listings::FLOW_TRIGGERS, &listings::FLOW_TRIGGERS_V2] {
        for trigger in Rows::of(instance.raw, table).iter() {
            let name = trigger.text("trigger_type");
            let flow = flows.referred(trigger, "flow");
            let Some(flow) = flow.filter(|_| is_table_name(name) && !name.starts_with("record_"))
            else {
                continue;
            };
            let trigger_type = match name {
                "daily" | "weekly" | "monthly" | "repeat" | "run_once" => TriggerType::Schedule,
                "rest_async" => TriggerType::ApiCall,
                _ => TriggerType::Event,
            };
            let id = format!("{}{name}", ids::FLOW_TRIGGERS);
            let resource = graph.resource(id, format!("{name} trigger"), "trigger".into()).id();
            graph
                .triggers_on(&graph.workload_id(flow), &resource)
                .label(ids::FLOW_LABEL)
                .with(|edge| edge.trigger_type = Some(trigger_type))
                .extra("triggerEvent", name);
        }
    }
}
