//! Makes a panic in any task or thread end the process.
//!
//! A runtime would catch it and go on without that task: the meters of a dead bus would keep their
//! last values as good for ever. A process that has ended is noticed, and restarted.

/// Call it before any task or thread is started.
pub fn end_process_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::abort();
    }));
}

#[cfg(test)]
mod tests {
    use std::process::Command;

    const IS_CHILD: &str = "HEATGATE_TEST_PANICS";
    const THIS_TEST: &str =
        "cli::panics::tests::a_panic_in_a_task_that_no_one_awaits_ends_the_process";

    /// The test runs a second copy of itself, which is the one that panics.
    #[test]
    fn a_panic_in_a_task_that_no_one_awaits_ends_the_process() {
        if std::env::var_os(IS_CHILD).is_some() {
            return panic_in_a_task();
        }
        let folder = tempfile::tempdir().unwrap();
        let child = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", THIS_TEST, "--nocapture"])
            .env(IS_CHILD, "1")
            .env("RUST_BACKTRACE", "0")
            .current_dir(folder.path())
            .output()
            .unwrap();
        assert!(String::from_utf8_lossy(&child.stderr).contains("the bus broke"));
        assert!(!String::from_utf8_lossy(&child.stdout).contains("went on"));
        assert!(!child.status.success());
    }

    fn panic_in_a_task() {
        super::end_process_on_panic();
        let runtime = tokio::runtime::Builder::new_current_thread()
            .build()
            .unwrap();
        runtime.block_on(async {
            tokio::spawn(async { panic!("the bus broke") });
            tokio::task::yield_now().await;
        });
        println!("went on");
    }
}
