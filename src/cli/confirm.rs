//! Asks before a meter is changed.

use std::io::IsTerminal;

use crate::model::command::CommandError;

pub fn confirm(question: &str) -> Result<(), CommandError> {
    eprint!("{question} [y/N] ");
    let mut answer = String::new();
    let read = std::io::stdin().read_line(&mut answer).unwrap_or(0);
    if !std::io::stdin().is_terminal() {
        eprintln!();
    }
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" | "д" | "да" => Ok(()),
        _ if read == 0 => Err(CommandError::Invalid(
            "there is no one to confirm the change, so nothing was changed; add --yes".into(),
        )),
        _ => Err(CommandError::Failed("nothing was changed".into())),
    }
}
