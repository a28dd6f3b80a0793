//! Asks pkg-config what `libs` stand for.

use super::goal::Maker;
use super::step::{Ran, Step};
use crate::diagnostic::{Error, Result};
use crate::exec::launcher::Job;
use crate::plan::commands::Libraries;
use crate::plan::placement::{flag_paths, place_absolute};
use crate::plan::settings::BuildSettings;
use crate::recipe::Key;

/// Prints a line that starts with `libs`, `cflags` or `plain` for each of its arguments.
const SCRIPT: &str = r#"
for lib do
    if pkg-config --exists -- "$lib" 2>/dev/null; then name=$lib
    elif pkg-config --exists -- "lib$lib" 2>/dev/null; then name=lib$lib
    else printf 'plain %s\n' "$lib"; continue
    fi
    printf 'libs '; pkg-config --libs -- "$name" || exit
    printf 'cflags '; pkg-config --cflags -- "$name" || echo
done
"#;

impl Maker<'_> {
    pub fn libraries(&self, settings: &BuildSettings) -> Result<Libraries> {
        let names: Vec<_> = settings.get(Key::Libs).map(str::to_owned).collect();
        if names.is_empty() || cfg!(windows) || !self.toolchain().is_for("posix") {
            return Ok(Libraries {
                lflags: names.iter().map(|name| format!("-l{name}")).collect(),
                ..Default::default()
            });
        }
        let session = self.session;
        let search_path = session.request.passed.get("PKG_CONFIG_PATH").map_or("", String::as_str);
        let uses_project =
            search_path.split(':').any(|dir| !dir.is_empty() && !dir.starts_with('/'));
        let job = Job {
            command: [Job::shell(SCRIPT), vec!["sh".to_owned()], names.clone()].concat(),
            environment: session.environment(),
            cwd: self.goal.cwd.clone(),
            mounts: session.mounts_for(uses_project.then_some(self.goal.cwd.as_str())),
            trace: true,
            ..Job::default()
        };
        let name = format!("ask pkg-config for {}", names.join(" "));
        let step = Step { name, status: None, rank: None, job, key: Default::default() };
        let (product, _) = self.cached(&step, |dir| {
            let (finished, mut product) = session.launch_in(&step.job, dir)?;
            if finished.code != 0 {
                return Err(Error::failed(format!(
                    "pkg-config failed: {}",
                    String::from_utf8_lossy(&finished.stderr).trim()
                )));
            }
            product.messages = String::from_utf8_lossy(&finished.stdout).into_owned();
            Ok(Ran { product, complete: finished.accesses.is_some() })
        })?;
        let libraries = parse(&product.messages);
        let flags = libraries.lflags.iter().chain(&libraries.cflags);
        flags
            .flat_map(|flag| flag_paths(flag))
            .for_each(|path| place_absolute(session.layout(), path.as_ref()));
        Ok(libraries)
    }
}

fn parse(printed: &str) -> Libraries {
    let mut libraries = Libraries::default();
    let mut plain = Vec::new();
    for (kind, rest) in printed.lines().filter_map(|line| line.split_once(' ')) {
        let flags = shlex::split(rest).unwrap_or_default();
        match kind {
            "libs" => flags.iter().for_each(|flag| add_linker_flag(&mut libraries, flag)),
            "cflags" => libraries.cflags.extend(for_preprocessor(flags)),
            _ => plain.push(format!("-l{rest}")),
        }
    }
    libraries.lflags.append(&mut plain);
    libraries
}

/// Each with its value, which may be the next word.
fn for_preprocessor(flags: Vec<String>) -> Vec<String> {
    const OPTIONS: [&str; 6] = ["-I", "-D", "-U", "-include", "-isystem", "-idirafter"];
    let (mut flags, mut kept) = (flags.into_iter(), Vec::new());
    while let Some(flag) = flags.next() {
        if OPTIONS.iter().any(|option| flag.starts_with(option)) {
            let value = OPTIONS.contains(&flag.as_str()).then(|| flags.next()).flatten();
            kept.push(flag + &value.unwrap_or_default());
        }
    }
    kept
}

/// Packages written for D spell their flags for the D compiler, the others for a C compiler.
fn add_linker_flag(libraries: &mut Libraries, flag: &str) {
    let bare = flag.strip_prefix("-L").filter(|rest| rest.starts_with('-')).unwrap_or(flag);
    match bare.strip_prefix("-Wl,") {
        _ if bare.starts_with("-defaultlib") => libraries.dflags.push(bare.to_owned()),
        _ if bare == "-pthread" => libraries.lflags.push("-lpthread".to_owned()),
        Some(list) => libraries.lflags.extend(list.split(',').map(str::to_owned)),
        None if bare.starts_with("-l") => {
            libraries.lflags.extend(bare.split(',').map(str::to_owned))
        }
        None => libraries.lflags.push(bare.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_preprocessor_flag_keeps_a_value_in_the_next_word() {
        let libraries =
            super::parse("cflags -isystem /usr/include/krb5 -pthread -DA=1 -I /a\\ b\n");
        assert_eq!(libraries.cflags, ["-isystem/usr/include/krb5", "-DA=1", "-I/a b"]);
    }
}
