//! The sandbox: bubblewrap's command line, and the view of the file system that it gives a job.

use super::isolation::Variation;
use super::job::{Backing, Job, Mount};
use super::view::View;
use crate::diagnostic::{Error, Result};
use crate::layout::{self, is_within};
use crate::plan::disk::Disk;
use crate::{files, os};
use std::path::{Path, PathBuf};
use std::process::Command;

pub const HOME: &str = "/tmp/home";
pub const USER: &str = "builder";

const USER_ID: u32 = 1000;

/// How far ahead the clock is where `reproduce` varies it, as libfaketime writes that.
const CLOCK_OFFSET: &str = "+398d";

/// The files that dubseal puts in `/etc`, each with its text.
fn own_files(user_id: u32, variation: &Variation) -> Vec<(&'static str, String)> {
    let mut files = vec![
        (
            "passwd",
            format!("root:x:0:0::/:/bin/sh\n{USER}:x:{user_id}:{user_id}::{HOME}:/bin/sh\n"),
        ),
        ("group", format!("root:x:0:\n{USER}:x:{user_id}:\n")),
    ];
    // Variables would do the same, but a hook that keeps its variables would then differ for that.
    if let Some(library) = &variation.clock_library {
        files.push(("ld.so.preload", format!("{}\n", library.display())));
        files.push(("faketimerc", format!("{CLOCK_OFFSET}\n")));
    }
    files
}

/// bubblewrap, set up for one build.
pub struct Sandbox {
    program: PathBuf,
    /// The arguments that all steps share.
    common: Vec<PathBuf>,
    /// What those arguments show.
    common_view: View,
}

impl Sandbox {
    /// `project` is the folder that hooks will write in.
    pub fn new(disk: &Disk, project: &Path, scratch: &Path, variation: &Variation) -> Result<Self> {
        #[expect(clippy::disallowed_methods, reason = "every bubblewrap gives the same view")]
        let program = os::find_program("bwrap", &std::env::var_os("PATH").unwrap_or_default())
            .ok_or_else(|| {
                Error::failed(
                    "bubblewrap (bwrap), which isolates each build step, is not installed",
                )
                .help(format!(
                    "install it, for example with `sudo apt-get install bubblewrap`; {WITHOUT}"
                ))
            })?;
        let user_id = USER_ID + u32::from(variation.other_user);
        let identity = if os::process::is_root_in_foreign_folder(project) {
            "--cap-drop ALL --cap-add CAP_DAC_OVERRIDE --cap-add CAP_FOWNER"
        } else {
            &format!("--unshare-user --uid {user_id} --gid {user_id} --cap-drop ALL")
        };
        let isolation = "--unshare-pid --unshare-net --unshare-ipc --unshare-uts --hostname localhost \
            --die-with-parent --new-session --proc /proc --dev /dev --tmpfs /var/tmp";
        let mut common: Vec<_> =
            identity.split(' ').chain(isolation.split_whitespace()).map(PathBuf::from).collect();
        let mut common_view = View::default();
        for folder in os::SYSTEM_FOLDERS {
            let host = layout::below(disk.layout.system(), folder);
            let leads_into_usr =
                |target: &PathBuf| target.starts_with("usr") || target.starts_with("/usr");
            if let Some(target) = disk.inputs.link_target(&host).filter(leads_into_usr) {
                common.extend(["--symlink".into(), target.clone(), folder.into()]);
                common_view.add_link(folder, target);
            } else if disk.inputs.exists(&host) {
                let mount = Mount::new(folder, host, Backing::Tracked);
                common.extend(bind(&mount));
                common_view.mount(mount);
            }
        }
        for (name, text) in own_files(user_id, variation) {
            let mount = Mount::new(&format!("/etc/{name}"), scratch.join(name), Backing::Derived);
            files::write(&mount.host, text)?;
            common.extend(bind(&mount));
            common_view.mount(mount);
        }
        for folder in [HOME, "/var/tmp"] {
            common_view.add_folder(folder);
        }
        Ok(Self { program, common, common_view })
    }

    /// What `command` shows a job.
    pub fn view(&self, job: &Job) -> View {
        let mut view = self.common_view.clone();
        view.add_folder(&job.cwd);
        for mount in &job.mounts {
            view.mount(mount.clone());
        }
        view
    }

    /// The start of a command that runs a program on the whole host, with `mounts` added to it.
    #[expect(clippy::disallowed_methods, reason = "the program that this starts is no build step")]
    pub fn host_with(&self, mounts: &[Mount]) -> Result<Vec<PathBuf>> {
        let mut words = vec![self.program.clone(), "--die-with-parent".into()];
        for (path, _) in
            files::list("/".as_ref())?.into_iter().filter(|(path, _)| path != layout::TOP)
        {
            words.extend(match path.read_link() {
                Ok(target) => ["--symlink".into(), target, path],
                Err(_) => ["--dev-bind-try".into(), path.clone(), path],
            });
        }
        words.extend(mounts.iter().flat_map(bind));
        words.push("--".into());
        Ok(words)
    }

    /// bubblewrap with its options; the program and its arguments are yet to be added.
    pub fn command(&self, job: &Job) -> Command {
        let mut command = Command::new(&self.program);
        command.env_clear().args(&self.common);
        let mut mounts: Vec<_> = job.mounts.iter().collect();
        mounts.sort_by(|a, b| a.path.cmp(&b.path));
        if !mounts.iter().any(|mount| mount.path.as_str() == "/tmp") {
            command.args(["--tmpfs", "/tmp"]);
        }
        command.args(mounts.iter().copied().flat_map(bind));
        if !mounts.iter().any(|mount| is_within(&job.cwd, &mount.path)) {
            command.args(["--dir", job.cwd.as_str()]);
        }
        // A write to a place that is not mounted must fail, not vanish with the sandbox.
        command.args(["--dir", HOME, "--remount-ro", "/", "--chdir", job.cwd.as_str()]);
        // Not bubblewrap's own environment, where a recipe's LD_PRELOAD would act outside the sandbox.
        for (name, value) in &job.environment {
            command.args(["--setenv", name, value]);
        }
        command
    }
}

fn bind(mount: &Mount) -> [PathBuf; 3] {
    [
        if mount.writable { "--bind" } else { "--ro-bind" }.into(),
        mount.host.clone(),
        mount.path.as_str().into(),
    ]
}

const WITHOUT: &str =
    "or pass --no-sandbox to build without isolation, and with bytes that may depend on paths";

/// For a bubblewrap that is there and cannot start.
pub fn forbidden(message: &str) -> Error {
    Error::failed(format!("bubblewrap cannot start a sandbox here: {}", message.trim())).help(format!(
        "it needs user namespaces.\n\
         \x20 On Ubuntu: install apparmor-profiles, link /usr/share/apparmor/extra-profiles/bwrap-userns-restrict into \
         /etc/apparmor.d and reload AppArmor, or set the sysctl kernel.apparmor_restrict_unprivileged_userns=0.\n\
         \x20 In Docker: add --security-opt seccomp=unconfined --security-opt apparmor=unconfined \
         --security-opt systempaths=unconfined.\n\
         \x20 Elsewhere: set the sysctl user.max_user_namespaces above 0;\n\
         \x20 {WITHOUT}"
    ))
}
