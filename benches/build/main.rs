//! Times dubseal beside dub, and beside redub if that is on PATH. `scripts/bench` runs it.
//!
//! Arguments are the folders of vendored, self-contained projects, which are copied and never
//! changed. `FOLDER=MODULE` also times an edit to that file of the project. With no argument, it
//! generates a project, and two more to show how cost grows with size.

#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../../tests/e2e/support/nginx.rs"]
mod nginx;
#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../../tests/e2e/support/registry.rs"]
mod registry;
#[path = "../timing.rs"]
mod timing;
mod workload;

use std::fs;
use std::path::Path;
use std::process::Command;
use timing::{Sample, median};
use workload::{Bench, Tool};

/// How often a command that does not compile is run.
const QUICK_RUNS: usize = 21;

/// The oldest dub that is worth comparing with. Debian's is older, and slower to start.
const CURRENT_DUB: semver::Version = semver::Version::new(1, 40, 0);

fn main() {
    require_current_dub();
    let projects: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    for project in &projects {
        let (folder, edited) = match project.split_once('=') {
            Some((folder, module)) => (folder, Some(Path::new(module))),
            None => (project.as_str(), None),
        };
        compare(folder, &Bench::copy_of(folder.as_ref()), edited);
    }
    if projects.is_empty() {
        let generated = Bench::generated(8, 12, true);
        compare("generated: 8 packages of 12 modules", &generated, None);
        let by_path = Bench::by_path(8, 12);
        let title = "generated: the same packages by path, and a module that nothing imports";
        let tools = able_tools(title, &by_path);
        edits(&by_path, &tools, Path::new("p0/source/p0/unimported.d"));
        growth();
    }
}

fn require_current_dub() {
    let output = Command::new("dub").arg("--version").output().expect("dub is not on PATH");
    let printed = String::from_utf8_lossy(&output.stdout);
    let version = printed.split([' ', ',', '-']).find_map(|word| word.parse().ok());
    let is_current = version.is_some_and(|version: semver::Version| version >= CURRENT_DUB);
    assert!(is_current, "put dub {CURRENT_DUB} or later first on PATH; this is {printed}");
    print!("{printed}");
}

/// Prints the head of a table, and returns the tools that can build the project.
fn able_tools(title: &str, bench: &Bench) -> Vec<Tool> {
    println!(
        "\n{title}\n{:28}{:>9}{:>12}{:>10}{:>14}",
        "work", "tool", "median ms", "peak MB", "dubseal/tool"
    );
    let mut tools = vec![Tool::Dubseal, Tool::Dub];
    tools.extend(Tool::Redub.is_installed().then_some(Tool::Redub));
    // Each tool's first build unpacks the dependencies, and shows whether it can build them.
    tools.retain(|&tool| {
        let output = bench.build(tool).output().unwrap();
        if !output.status.success() {
            let printed =
                String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert!(tool == Tool::Redub, "{} cannot build {title}:\n{printed}", tool.name());
            println!("redub cannot build it: {}", printed.lines().last().unwrap_or_default());
        }
        output.status.success()
    });
    tools
}

fn compare(title: &str, bench: &Bench, edited: Option<&Path>) {
    let tools = able_tools(title, bench);
    let with_dub = &tools[..2];

    let cold = interleaved(&tools, slow_runs(), |tool| timing::run(bench.cold(tool)));
    report("cold debug build", &tools, &cold);
    let unchanged = interleaved(&tools, QUICK_RUNS, |tool| timing::run(bench.build(tool)));
    report("nothing changed", &tools, &unchanged);
    let elsewhere = (0..QUICK_RUNS).map(|run| timing::run(bench.fresh_checkout(run)));
    report("fresh checkout, dub's cold", with_dub, &[median(elsewhere.collect()), cold[1]]);
    report("warm server, dub's cold", with_dub, &[from_warm_server(bench), cold[1]]);
    let converting = interleaved(with_dub, QUICK_RUNS * 5, |tool| timing::run(bench.convert(tool)));
    report("convert the recipe", with_dub, &converting);
    if let Some(module) = edited {
        edits(bench, &tools, module);
    }
    let release = interleaved(&tools, slow_runs(), |tool| timing::run(bench.cold_release(tool)));
    report("cold release build", &tools, &release);
}

/// A machine with an empty cache builds from a server that has every result.
fn from_warm_server(bench: &Bench) -> Sample {
    let server = bench.cache_server();
    let option = format!("--remote-cache={}", server.url("cache"));
    let mut upload = bench.build(Tool::Dubseal);
    upload.args([&option, "--remote-upload"]);
    assert!(timing::succeeds(upload));
    let download = |_| {
        let mut command = bench.cold(Tool::Dubseal);
        command.arg(&option);
        timing::run(command)
    };
    median((0..5).map(download).collect())
}

/// Times the rebuild after an edit to `module`, plainly and with `--incremental`.
fn edits(bench: &Bench, tools: &[Tool], module: &Path) {
    // The cache may hold only what a server gave, which a plain build does not use.
    assert!(timing::succeeds(bench.build(Tool::Dubseal)));
    let mut samples =
        interleaved(tools, slow_runs(), |tool| timing::run(bench.after_edit(tool, module)));
    report("one edited module", tools, &samples);

    let incremental = || {
        let mut command = bench.after_edit(Tool::Dubseal, module);
        command.arg("--incremental");
        timing::run(command)
    };
    println!("{:28}{:>9}{:>12.1}", "first --incremental", "dubseal", incremental().milliseconds);
    samples[0] = median((0..slow_runs()).map(|_| incremental()).collect());
    report("the edit, --incremental", tools, &samples);
}

/// How often a command that compiles is run: `BENCH_RUNS`, else 3.
fn slow_runs() -> usize {
    std::env::var("BENCH_RUNS").map_or(3, |runs| runs.parse().expect("BENCH_RUNS is no number"))
}

/// The tools take turns, so that a change in the machine's load falls on all of them.
fn interleaved(tools: &[Tool], runs: usize, run: impl Fn(Tool) -> Sample) -> Vec<Sample> {
    let rounds: Vec<Vec<_>> =
        (0..runs).map(|_| tools.iter().map(|&tool| run(tool)).collect()).collect();
    (0..tools.len())
        .map(|index| median(rounds.iter().map(|round| round[index]).collect()))
        .collect()
}

fn report(work: &str, tools: &[Tool], samples: &[Sample]) {
    for (index, (tool, Sample { milliseconds, megabytes })) in tools.iter().zip(samples).enumerate()
    {
        let ratio = format!("{:.3}", samples[0].milliseconds / milliseconds);
        let (work, ratio) = if index == 0 { (work, "") } else { ("", ratio.as_str()) };
        println!("{work:28}{:>9}{milliseconds:>12.1}{megabytes:>10.1}{ratio:>14}", tool.name());
    }
}

fn growth() {
    println!(
        "\ndubseal's own process, as the project grows\n{:34}{:>22}{:>22}{:>22}",
        "", "cold: CPU ms, MB", "fresh checkout: ms", "nothing changed: ms"
    );
    for (packages, modules) in [(30, 67), (300, 67)] {
        let bench = Bench::generated(packages, modules, false);
        let cold = timing::own_cost(bench.cold(Tool::Dubseal));
        let elsewhere = median((0..5).map(|run| timing::run(bench.fresh_checkout(run))).collect());
        let unchanged =
            median((0..QUICK_RUNS).map(|_| timing::run(bench.build(Tool::Dubseal))).collect());
        let title = format!("{packages} packages, {} files", packages * modules);
        println!(
            "{title:34}{:>14.0}{:>8.1}{:>22.1}{:>22.1}",
            cold.milliseconds, cold.megabytes, elsewhere.milliseconds, unchanged.milliseconds
        );
    }
}

pub fn write(path: &Path, text: &str) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    fs::write(path, text).unwrap();
}
