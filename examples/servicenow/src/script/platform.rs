//! Global names that are not script includes.
//!
//! They are listed one by one, because a customer's include may well start with `Glide` and a
//! store application's scope with `sn_`.

const JAVASCRIPT: &str = "Array ArrayBuffer BigInt Boolean DataView Date Error EvalError Infinity \
    JSON Map Math NaN Number Object Promise Proxy RangeError ReferenceError Reflect RegExp Set \
    String Symbol SyntaxError TypeError URIError Uint8Array WeakMap WeakSet arguments console \
    decodeURI decodeURIComponent encodeURI encodeURIComponent escape isFinite isNaN parseFloat \
    parseInt require unescape";

const CLASSES: &str = "Class GlideAggregate GlideCertificateEncryption GlideDate GlideDateTime \
    GlideDigest GlideDuration GlideElement GlideFilter GlideImpersonate GlideLocale \
    GlidePluginManager GlideQuery GlideRecord GlideRecordSecure GlideSchedule \
    GlideSecureRandomUtil GlideSession GlideStringUtil GlideSysAttachment GlideSystem \
    GlideTableHierarchy GlideTextReader GlideTime GlideUser Packages XMLDocument2";

const NAMESPACES: &str = "sn_auth sn_cc sn_fd sn_impex sn_sc sn_ws sn_ws_err";

/// What the platform hands to a script. A function-style include may have such a name too.
const VARIABLES: &str = "action answer current email event g_scratchpad gs import_set inputs log \
    map outputs previous request response source target workflow";

fn lists(names: &str, name: &str) -> bool {
    names.split(' ').any(|listed| listed == name)
}

pub(super) fn is_built_in(name: &str) -> bool {
    [JAVASCRIPT, CLASSES, NAMESPACES].iter().any(|names| lists(names, name))
}

pub(super) fn is_variable(name: &str) -> bool {
    lists(VARIABLES, name)
}

pub(super) fn is_scope(name: &str) -> bool {
    name == "global" || name.starts_with("x_") || name.starts_with("sn_")
}

pub(super) fn evaluates_text(name: &str) -> bool {
    lists("eval Function GlideController GlideEvaluator GlideScopedEvaluator", name)
}
