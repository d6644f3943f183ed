//! The `lfmap` command.

#[global_allocator]
static ALLOCATOR: lfmap::Allocator = lfmap::Allocator;

fn main() -> std::process::ExitCode {
    lfmap::run_command_line()
}
