use serde_json::json;
use sv0_connector_sdk::*;

/// Each line is a system, a name, and the action and scope that it must give.
fn check(cases: &str, is_known: bool) {
    for case in cases.trim().lines() {
        let [system, name, action, scope] = case.split('|').map(str::trim).collect::<Vec<_>>()[..]
        else {
            panic!("{case}")
        };
        let found = normalize_permission(&system.into(), name);
        assert_eq!(
            (found.action.as_str(), &*found.scope, found.is_known),
            (action, scope, is_known),
            "{case}"
        );
    }
}

#[test]
fn known_permissions_have_their_action_and_scope() {
    check(
        "entra_id | Application.Read.All | read | applications
         entra_id | Application.ReadWrite.All | delegate | applications
         entra_id | User.Read.All | read | users
         entra_id | Directory.ReadWrite.All | admin | directory
         entra_id | RoleManagement.ReadWrite.Directory | delegate | directory_roles
         servicenow | itil | update | incident,problem,change_request
         servicenow | admin | admin | all
         servicenow | catalog_admin | admin | service_catalog
         servicenow | hr_read | read | hr_tables
         servicenow | create on u_visits | create | u_visits
         github | contents: read | read | repository_contents
         github | contents:write | update | repository_contents
         github | actions: write | execute | workflows
         github | admin on repo | admin | repository
         github | members: write on org | delegate | org_membership
         aws | s3:GetObject on logs/2026 | read | logs/2026
         aws | s3:putobject on logs/2026 | create | logs/2026
         aws | iam:CreateRole | delegate | iam_roles
         aws | sts:AssumeRole on arn:aws:iam::1:role/x | execute | arn:aws:iam::1:role/x
         snowflake | SELECT ON sales.public | read | sales.public
         snowflake | INSERT on sales.public.orders | create | sales.public.orders
         snowflake | ACCOUNTADMIN | admin | account",
        true,
    );
}

#[test]
fn other_names_are_read_by_their_words_and_doubt_is_never_weak() {
    check(
        "custom | settings:write | admin | settings
         custom | team_members:write | delegate | team_members
         custom | team_members:read | read | team_members
         custom | reports.run | execute | reports
         custom | runs:read | read | runs
         custom | Orders.Create | create | orders
         custom | Orders.ReadWrite.All | update | orders
         custom | orders:read,delete | delete | orders
         custom | frobnicate | admin | frobnicate
         github | itil | admin | itil
         aws | ec2:GetLaunchTemplateData | read | ec2_launch_template_data
         aws | s3:RestoreListedObject | admin | s3_restore_listed_object
         aws | s3:PutBucketPolicy | delegate | s3_bucket_policy
         aws | s3:* | admin | s3
         aws | * | delegate | all",
        false,
    );
    assert_eq!(Effect::action([]), NormalizedAction::Admin);
    assert_eq!(Effect::action([Effect::Configures, Effect::Changes]), NormalizedAction::Admin);
}

#[test]
fn domains_follow_the_first_word_also_behind_a_scope() {
    for (domain, names) in [
        (
            "hr",
            "hr_case employee_file payroll_run benefits_plan x_acme_hr_case sn_hr_core_case u_payroll HR-Docs",
        ),
        ("finance", "fin_x invoice_line payments budget_plan gl_account"),
        (
            "customer",
            "customer_account account_team opportunity_line case_note sn_customerservice_case",
        ),
        ("it_ops", "incident incident_task problem change_request cmdb_ci x_acme_desk_incident"),
        ("security", "sec_event audit_result compliance_check policy_text"),
        ("engineering", "repo_x pipeline_run build_log deploy_key"),
        ("unknown", "hrothgar finance2 glide_list sys_user_hr x_hr_notes x u"),
    ] {
        for name in names.split(' ') {
            assert_eq!(
                DomainClassifier::default().classify(name).domain.as_str(),
                domain,
                "{name}"
            );
        }
    }
}

#[test]
fn the_closest_override_wins_and_leaves_the_rest_to_the_rules() {
    let overrides = json!({"hr_*": {"domain": "legal"}, "hr_case*": {"sensitivity": "restricted"}, "HR_case_faq": {"sensitivity": "public"}, "notes": {"pii": true}});
    assert!(jsonschema::is_valid(&DomainClassifier::schema(), &overrides));
    let classifier: DomainClassifier = serde_json::from_value(overrides).unwrap();
    let seen = ["hr_plan", "hr_case", "hr_case_faq", "notes", "incident"].map(|name| {
        let found = classifier.classify(name);
        format!("{} {}", found.domain, found.sensitivity)
    });
    assert_eq!(
        seen,
        [
            "legal confidential",
            "hr restricted",
            "hr public",
            "unknown confidential",
            "it_ops internal"
        ]
    );
    assert!(serde_json::from_value::<DomainClassifier>(json!({"a": {"domian": "hr"}})).is_err());
}
