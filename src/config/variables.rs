//! Environment variables in the user's text.

use super::report::Report;

/// Stands where a variable was missing, so that the value is not complained of twice. No file can
/// hold it.
pub const UNSET: &str = "\0";

/// Puts in `${NAME}` and `${NAME:-default}`; `$${` stands for `${` itself. What a variable holds
/// is never parsed.
pub fn expand(text: &str, line: u32, report: &mut Report) -> String {
    let mut expanded = String::new();
    let mut rest = text;
    while let Some((before, after_opening)) = rest.split_once("${") {
        if let Some(before_escape) = before.strip_suffix('$') {
            expanded += before_escape;
            expanded += "${";
            rest = after_opening;
            continue;
        }
        let Some((reference, after_closing)) = after_opening.split_once('}') else {
            let message = "`${` is not closed; write `$${` for the characters themselves";
            report.error_at(line, message);
            break;
        };
        let value = report.accept(&report.location(line), value_of(reference));
        expanded += before;
        expanded += value.as_deref().unwrap_or(UNSET);
        rest = after_closing;
    }
    expanded + rest
}

/// `reference` is what stands between the braces. A variable that is not Unicode counts as unset.
fn value_of(reference: &str) -> Result<String, String> {
    if let Some((name, default)) = reference.split_once(":-") {
        return match std::env::var(name) {
            Ok(value) if !value.is_empty() => Ok(value),
            _ => Ok(default.to_owned()),
        };
    }
    std::env::var(reference).map_err(|_| {
        format!(
            "the environment variable {reference} is not set; \
             set it, or write ${{{reference}:-default}}"
        )
    })
}
