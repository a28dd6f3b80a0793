//! The variables through which a system's programs find their tools, libraries and folders.

use super::SYSTEM_PATH;

/// The user's variables that Windows, the C compiler of Visual Studio and its linker need.
const WINDOWS: [&str; 27] = [
    "PATH",
    "PATHEXT",
    "ComSpec",
    "OS",
    "PROCESSOR_ARCHITECTURE",
    "SystemDrive",
    "SystemRoot",
    "windir",
    "CommonProgramFiles",
    "ProgramData",
    "ProgramFiles",
    "ProgramFiles(x86)",
    "ProgramW6432",
    "INCLUDE",
    "LIB",
    "LIBPATH",
    "LDC_VSDIR",
    "LDC_VSDIR_FORCE",
    "UCRTVersion",
    "UniversalCRTSdkDir",
    "VCINSTALLDIR",
    "VCToolsInstallDir",
    "VisualStudioVersion",
    "VSCMD_ARG_TGT_ARCH",
    "VSINSTALLDIR",
    "WindowsSdkDir",
    "WindowsSDKVersion",
];

/// The user's variables that choose the tools and the target of macOS.
const OTHERS: [&str; 4] = ["PATH", "SDKROOT", "DEVELOPER_DIR", "MACOSX_DEPLOYMENT_TARGET"];

/// Whether steps get the user's `PATH` unasked. Only Linux has a fixed place for its tools.
pub const STEPS_KEEP_PATH: bool = !cfg!(target_os = "linux");

/// The variables that name the user's own folder.
pub const HOME_VARIABLES: &[&str] =
    if cfg!(windows) { &["HOME", "USERPROFILE", "APPDATA", "LOCALAPPDATA"] } else { &["HOME"] };

/// The variables that name the folder for temporary files.
pub const TEMPORARY_VARIABLES: &[&str] =
    if cfg!(windows) { &["TMPDIR", "TEMP", "TMP"] } else { &["TMPDIR"] };

/// The search path on which a starting program finds its shared libraries.
pub const LIBRARY_PATH_VARIABLE: &str = if cfg!(windows) {
    "PATH"
} else if cfg!(target_os = "macos") {
    "DYLD_LIBRARY_PATH"
} else {
    "LD_LIBRARY_PATH"
};

/// The variables without which this system's programs do not work.
pub fn essential_environment() -> Vec<(String, String)> {
    essential_environment_with(SYSTEM_PATH)
}

/// The same for a Linux whose programs are on `system_path`. Other systems have no fixed place for
/// their tools, so there the user's search path counts.
pub fn essential_environment_with(system_path: &str) -> Vec<(String, String)> {
    if !STEPS_KEEP_PATH {
        return vec![("PATH".to_owned(), system_path.to_owned())];
    }
    let names: &[&str] = if cfg!(windows) { &WINDOWS } else { &OTHERS };
    names.iter().filter_map(|&name| Some((name.to_owned(), std::env::var(name).ok()?))).collect()
}

/// One spelling for a variable that builds set themselves. Windows takes `Path` for `PATH`.
pub fn variable_name(name: &str) -> String {
    let mut known = WINDOWS.iter().chain(HOME_VARIABLES).chain(TEMPORARY_VARIABLES);
    let same = known.find(|known| cfg!(windows) && known.eq_ignore_ascii_case(name));
    same.map_or(name, |known| known).to_owned()
}
