//! Asks before a meter is changed.

use std::io::IsTerminal;

use crate::model::command::CommandError;

pub fn confirm(question: &str) -> Result<(), CommandError> {
    eprint!("{question} [y/N] ");
    let answer = read_answer();
    // A terminal has echoed the end of the line already.
    if !std::io::stdin().is_terminal() {
        eprintln!();
    }
    let Some(answer) = answer else {
        let message = "there is no one to confirm the change, so nothing was changed; add --yes";
        return Err(CommandError::Invalid(message.into()));
    };
    match answer.trim().to_lowercase().as_str() {
        "y" | "yes" | "д" | "да" => Ok(()),
        _ => Err(CommandError::Failed("nothing was changed".into())),
    }
}

/// `None` where standard input has ended or cannot be read.
fn read_answer() -> Option<String> {
    let mut answer = String::new();
    match std::io::stdin().read_line(&mut answer) {
        Ok(0) | Err(_) => None,
        Ok(_) => Some(answer),
    }
}
