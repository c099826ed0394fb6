//! The `imela` command.

#[global_allocator]
static ALLOCATOR: imela::CommandAllocator = imela::CommandAllocator;

fn main() -> std::process::ExitCode {
    imela::run_command()
}
