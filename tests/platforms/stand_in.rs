//! What this program does under other names. Each stand-in records its calls in its own folder.
//!
//! | Name | Does |
//! |---|---|
//! | `ldc2` | Answers the probe, fails if an input is missing, and writes the output. What it links is a copy of this program. |
//! | `note` | Only records the call. |
//! | `interrupt`, `linger` | See `interruption`. |
//! | Any other | Prints its arguments, one a line. This is what a built program does. |

use crate::interruption;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::env::{self, consts};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Debug, Serialize, Deserialize)]
pub struct Call {
    pub cwd: PathBuf,
    /// The arguments, with those of a response file in place of its name.
    pub arguments: Vec<String>,
    pub has_response_file: bool,
    /// The variables, by their names in upper case.
    pub environment: BTreeMap<String, String>,
    /// The text of the D files among the arguments.
    pub sources: String,
}

pub fn place_all(dir: &Path) {
    if dir.exists() {
        return;
    }
    fs::create_dir_all(dir).unwrap();
    for name in ["ldc2", "note", "interrupt", "linger"] {
        copy_self(&dir.join(format!("{name}{}", consts::EXE_SUFFIX)));
    }
}

/// A child of another thread could inherit an open copy, and Linux would then refuse to run it.
/// So on Unix the copy is made by another process.
fn copy_self(to: &Path) {
    let own = env::current_exe().unwrap();
    if cfg!(unix) {
        assert!(std::process::Command::new("cp").arg(own).arg(to).status().unwrap().success());
    } else {
        fs::copy(own, to).unwrap();
    }
}

pub fn calls(dir: &Path, program: &str) -> Vec<Call> {
    let files = (0..).map(|number| fs::read(call_file(dir, program, number)).ok());
    files.map_while(|bytes| serde_json::from_slice(&bytes?).ok()).collect()
}

fn call_file(dir: &Path, program: &str, number: usize) -> PathBuf {
    dir.with_file_name(format!("{program}-{number}.json"))
}

pub fn act_if_renamed() -> Option<ExitCode> {
    let own = env::current_exe().unwrap();
    let name = own.file_stem().unwrap().to_str().unwrap();
    let dir = own.parent().unwrap();
    match name {
        _ if name.starts_with(env!("CARGO_CRATE_NAME")) => return None,
        "ldc2" => return Some(compile(dir)),
        "note" => record(dir, name, &this_call()),
        "interrupt" => interruption::interrupt(dir),
        "linger" => interruption::linger(),
        _ => env::args().skip(1).for_each(|argument| println!("{argument}")),
    }
    Some(ExitCode::SUCCESS)
}

fn this_call() -> Call {
    let mut arguments: Vec<_> = env::args().skip(1).collect();
    let response_file = arguments.first().and_then(|first| first.strip_prefix('@'));
    let response = response_file.map(|file| fs::read_to_string(file).unwrap());
    if let Some(text) = &response {
        arguments = text.lines().map(|line| line.trim_matches('"').to_owned()).collect();
    }
    let sources = arguments.iter().filter(|argument| argument.ends_with(".d"));
    Call {
        cwd: env::current_dir().unwrap(),
        has_response_file: response.is_some(),
        environment: env::vars().map(|(name, value)| (name.to_uppercase(), value)).collect(),
        sources: sources.filter_map(|file| fs::read_to_string(file).ok()).collect(),
        arguments,
    }
}

fn record(dir: &Path, program: &str, call: &Call) {
    let mut numbered = (0..1000).map(|number| call_file(dir, program, number));
    let file = numbered.find_map(|path| fs::File::create_new(path).ok()).unwrap();
    serde_json::to_writer(std::io::BufWriter::new(file), call).unwrap();
}

fn compile(dir: &Path) -> ExitCode {
    let call = this_call();
    let has = |flag: &str| call.arguments.iter().any(|argument| argument == flag);
    if has("object.d") {
        answer_probe();
    }
    let output = call.arguments.iter().find_map(|argument| argument.strip_prefix("-of"));
    let Some(output) = output.map(|path| path.trim_start_matches('=')) else {
        return ExitCode::SUCCESS;
    };
    for argument in &call.arguments {
        let folder = argument.strip_prefix("-I").or(argument.strip_prefix("-J"));
        let input = folder.or((!argument.starts_with('-')).then_some(argument));
        if let Some(missing) = input.filter(|path| !Path::new(path).exists()) {
            eprintln!("Error: cannot find {missing}");
            return ExitCode::FAILURE;
        }
    }
    if has("-c") || has("-lib") {
        fs::write(output, &call.sources).unwrap();
    } else {
        fs::copy(env::current_exe().unwrap(), output).unwrap();
    }
    record(dir, "ldc2", &call);
    ExitCode::SUCCESS
}

fn answer_probe() {
    let systems: &[&str] = match consts::OS {
        "windows" => &["windows"],
        "macos" => &["posix", "osx", "darwin"],
        _ => &["linux", "posix"],
    };
    println!("version   1.30.0 (DMD v2.100.1)");
    println!("dubseal frontend 2100L");
    println!("dubseal compiler ldc");
    println!("dubseal architecture {}", consts::ARCH);
    for system in systems {
        println!("dubseal system {system}");
    }
}
