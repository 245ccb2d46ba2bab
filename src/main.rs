//! The `mecsyco` command.

fn main() {
    let program = std::env::current_exe().map_or("mecsyco".into(), Into::into);
    mecsyco_cli::main(vec![program], std::env::args_os().skip(1).collect())
}
