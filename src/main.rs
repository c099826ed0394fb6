//! The `imela` command.

fn main() -> std::process::ExitCode {
    imela::run_command()
}
