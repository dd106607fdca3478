//! `heatgate schema`, `completions` and `manual`: the program describing itself to other programs.

use clap::CommandFactory;

use super::output::print;
use super::{Cli, Failure};
use crate::config;

#[derive(clap::Args)]
pub struct SchemaArgs {
    /// That of a modbus profile instead
    #[arg(long)]
    profile: bool,
}

#[derive(clap::Args)]
pub struct CompletionArgs {
    shell: clap_complete::Shell,
}

pub fn schema(args: &SchemaArgs) -> Result<(), Failure> {
    print(format!(
        "{:#}\n",
        if args.profile {
            config::profile_schema()
        } else {
            config::schema()
        }
        .as_value()
    ))
}

pub fn completions(args: &CompletionArgs) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut Cli::command(), "heatgate", &mut script);
    print(script)
}

/// One page, with a section for each command.
pub fn manual() -> Result<(), Failure> {
    let mut page = Vec::new();
    let man = clap_mangen::Man::new(Cli::command());
    for section in [
        clap_mangen::Man::render_title,
        clap_mangen::Man::render_name_section,
        clap_mangen::Man::render_synopsis_section,
        clap_mangen::Man::render_description_section,
    ] {
        section(&man, &mut page).map_err(Failure::failed)?;
    }
    let mut cli = Cli::command();
    cli.build();
    for command in cli
        .get_subcommands_mut()
        .filter(|command| command.get_name() != "help")
    {
        let help = command
            .render_help()
            .to_string()
            .replace('\\', "\\e")
            .replace('-', "\\-");
        let lines: String = help.lines().map(|line| format!("\\&{line}\n")).collect();
        page.extend(
            format!(
                ".SH \"HEATGATE {}\"\n.nf\n{lines}.fi\n",
                command.get_name().to_uppercase()
            )
            .bytes(),
        );
    }
    print(page)
}
