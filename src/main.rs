fn main() -> std::process::ExitCode {
    ephemd::main()
}
