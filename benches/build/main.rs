//! Times dubseal beside dub, and beside redub if that is on PATH. `scripts/bench` runs it.
//!
//! Arguments are the folders of vendored, self-contained projects, which are copied and never
//! changed. With none, it generates a project, and two more to show how cost grows with size.

#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../../tests/e2e/support/registry.rs"]
mod registry;
#[path = "../timing.rs"]
mod timing;
mod workload;

use std::fs;
use std::io::Write;
use std::path::Path;
use timing::{Sample, median};
use workload::{Bench, Tool};

/// Runs of a command that compiles, and of one that does not.
const SLOW_RUNS: usize = 3;
const QUICK_RUNS: usize = 21;

fn main() {
    let folders: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    for folder in &folders {
        compare(folder, &Bench::copy_of(folder.as_ref()));
    }
    if folders.is_empty() {
        let generated = Bench::generated(8, 12, true);
        compare("generated: 8 packages of 12 modules", &generated);
        edit_unimported(&Bench::by_path(8, 12));
        growth();
    }
}

fn compare(title: &str, bench: &Bench) {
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

    let cold = interleaved(&tools, SLOW_RUNS, |tool| timing::run(bench.cold(tool)));
    report("cold debug build", &tools, &cold);
    report(
        "nothing changed",
        &tools,
        &interleaved(&tools, QUICK_RUNS, |tool| timing::run(bench.build(tool))),
    );

    let elsewhere =
        median((0..QUICK_RUNS).map(|run| timing::run(bench.fresh_checkout(run))).collect());
    report("fresh checkout, dub's cold", &tools[..2], &[elsewhere, cold[1]]);
    report(
        "convert the recipe",
        &tools[..2],
        &interleaved(&tools[..2], QUICK_RUNS * 5, |tool| timing::run(bench.convert(tool))),
    );
    let own = timing::own_cost(bench.cold(Tool::Dubseal));
    println!(
        "dubseal's own process in a cold build: {:.0} ms of CPU, {:.1} MB",
        own.milliseconds, own.megabytes
    );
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

fn edit_unimported(bench: &Bench) {
    println!(
        "\ngenerated: the same packages by path, and an edit to a module that nothing imports"
    );
    let tools = [Tool::Dubseal, Tool::Dub];
    let edit = |tool: Tool| {
        let path = bench.project(tool).join("p0/source/p0/unimported.d");
        let mut file = fs::File::options().append(true).open(path).unwrap();
        writeln!(file, "int added{}() {{ return 1; }}", file.metadata().unwrap().len()).unwrap();
        bench.build(tool)
    };
    assert!(tools.iter().all(|&tool| timing::succeeds(bench.build(tool))));
    report("rebuild", &tools, &interleaved(&tools, SLOW_RUNS, |tool| timing::run(edit(tool))));
    for (tool, word) in tools.into_iter().zip(["Compiling", "building configuration"]) {
        let output = edit(tool).output().unwrap();
        let printed =
            String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        println!("{} compiles {} of 9 packages", tool.name(), printed.matches(word).count());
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
