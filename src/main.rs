fn main() -> std::process::ExitCode {
    ephemd::cli::main()
}
