//! `heatgate schema`, `completions` and `manual`: the program describing itself to other programs.

use clap_mangen::Man;

use super::failure::Failure;
use super::output::print;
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
    let schema = if args.profile {
        config::profile_schema()
    } else {
        config::schema()
    };
    print(format!("{:#}\n", schema.as_value()))
}

pub fn completions(args: &CompletionArgs, mut program: clap::Command) -> Result<(), Failure> {
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "heatgate", &mut script);
    print(script)
}

/// One page, with a section for each command.
pub fn manual(mut program: clap::Command) -> Result<(), Failure> {
    let mut page = opening_sections(program.clone()).map_err(Failure::failed)?;
    // This hands the global options down to the commands.
    program.build();
    for command in program.get_subcommands_mut() {
        if command.get_name() != "help" {
            page.extend(command_section(command).into_bytes());
        }
    }
    print(page)
}

fn opening_sections(program: clap::Command) -> std::io::Result<Vec<u8>> {
    let man = Man::new(program);
    let mut roff = Vec::new();
    man.render_title(&mut roff)?;
    man.render_name_section(&mut roff)?;
    man.render_synopsis_section(&mut roff)?;
    man.render_description_section(&mut roff)?;
    Ok(roff)
}

/// The command's help, with its lines as they are.
fn command_section(command: &mut clap::Command) -> String {
    let help = command.render_help().to_string();
    let escaped = help.replace('\\', "\\e").replace('-', "\\-");
    let name = command.get_name().to_uppercase();
    let mut roff = format!(".SH \"HEATGATE {name}\"\n.nf\n");
    for line in escaped.lines() {
        // After `\&`, a dot or an apostrophe does not begin a request.
        roff += &format!("\\&{line}\n");
    }
    roff + ".fi\n"
}
