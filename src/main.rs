//! The `lfmap` command.

fn main() -> std::process::ExitCode {
    lfmap::run_command_line()
}
