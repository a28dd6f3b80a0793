fn main() -> std::process::ExitCode {
    dubseal::main()
}
