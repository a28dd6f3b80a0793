//! Time and memory of one command.

use std::fs;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub struct Sample {
    pub milliseconds: f64,
    pub megabytes: f64,
}

/// The median time, with the highest peak.
pub fn median(mut samples: Vec<Sample>) -> Sample {
    samples.sort_by(|a, b| a.milliseconds.total_cmp(&b.milliseconds));
    let megabytes = samples.iter().map(|sample| sample.megabytes).fold(0.0, f64::max);
    Sample { megabytes, ..samples[samples.len() / 2] }
}

fn quiet(command: &mut Command) -> &mut Command {
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null())
}

pub fn succeeds(mut command: Command) -> bool {
    quiet(&mut command).status().is_ok_and(|status| status.success())
}

/// The time that passes, and the peak of the largest process that the command waits for.
pub fn run(command: Command) -> Sample {
    expecting(command, 0)
}

#[allow(clippy::zombie_processes, reason = "wait4 reaps it")]
pub fn expecting(mut command: Command, expected: i32) -> Sample {
    let start = Instant::now();
    let child = quiet(&mut command).spawn().unwrap();
    let mut status = 0;
    // SAFETY: `rusage` is plain data, and both pointers are to live variables.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::wait4(child.id().cast_signed(), &mut status, 0, &mut usage);
        usage
    };
    assert_eq!(status, expected << 8, "{command:?}");
    Sample {
        milliseconds: start.elapsed().as_secs_f64() * 1e3,
        megabytes: usage.ru_maxrss as f64 * 1024.0 / 1e6,
    }
}

/// The CPU time and the peak of the command's own process, without its children.
pub fn own_cost(mut command: Command) -> Sample {
    let mut child = quiet(&mut command).spawn().unwrap();
    let read = |file: &str| fs::read_to_string(format!("/proc/{}/{file}", child.id())).unwrap();
    let mut megabytes = 0.0;
    // A process that has ended has no memory lines, and keeps its times until it is waited for.
    while let Some((_, rest)) = read("status").split_once("VmHWM:") {
        megabytes = rest.split_whitespace().next().unwrap().parse::<f64>().unwrap() * 1024.0 / 1e6;
        std::thread::sleep(Duration::from_millis(2));
    }
    let stat = read("stat");
    let fields = stat.rsplit_once(") ").unwrap().1.split(' ');
    let ticks: f64 = fields.skip(11).take(2).map(|field| field.parse::<f64>().unwrap()).sum();
    assert!(child.wait().unwrap().success());
    Sample { milliseconds: ticks * 10.0, megabytes }
}
