fn main() -> std::process::ExitCode {
    heatgate::main()
}
