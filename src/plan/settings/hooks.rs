//! A package's commands for one phase, with the variables that dub gives them.

use super::environments::keys_for;
use super::values::{BuildSettings, Environment};
use super::variables::Variables;
use crate::diagnostic::{Position, Result};
use crate::layout::{STAND_INS, SandboxPath};
use crate::plan::packages::placement::toolchain_path;
use crate::plan::{PackageId, Project};
use crate::recipe::Key;

/// Linux refuses to start a program with a longer variable.
const LONGEST_VARIABLE: usize = 120_000;

/// The commands of one package for one phase, ready to run.
#[derive(Clone)]
pub struct Hook {
    pub member: PackageId,
    /// The setting that holds the commands.
    pub phase: Key,
    pub commands: Vec<String>,
    pub dir: SandboxPath,
    pub environment: Environment,
    pub position: Option<Position>,
}

impl Project<'_> {
    /// Prepares a package's commands for one phase. `base` holds the variables of every step, and
    /// those that only the caller knows.
    pub fn hook(
        &self,
        package: PackageId,
        phase: Key,
        settings: &BuildSettings,
        base: Environment,
    ) -> Result<Hook> {
        let mut environment = base;
        environment.extend(self.hook_variables(package, settings)?);
        environment.extend(settings.environment(keys_for(phase)));
        let variables = Variables { project: self, member: package, environment: &environment };
        let commands = settings
            .commands(phase)
            .iter()
            .map(|command| variables.expand(phase, command))
            .collect::<Result<_>>()?;
        environment.retain(|_, value| value.len() <= LONGEST_VARIABLE);
        let dir = self.graph.members[package].dir.clone();
        Ok(Hook {
            member: package,
            phase,
            commands,
            dir,
            environment,
            position: self.position(package, phase),
        })
    }

    /// The variables with which dub tells a hook about the build.
    fn hook_variables(&self, package: PackageId, settings: &BuildSettings) -> Result<Environment> {
        let member = &self.graph.members[package];
        let root = self.graph.root();
        let toolchain = self.context.toolchain;
        let platform = self.platform();
        let joined = |key| settings.get(key).collect::<Vec<_>>().join(" ");
        let of_root = |key| {
            root.settings(self.configurations.root())
                .rev()
                .find_map(|level| level.text(key))
                .map(str::to_owned)
        };
        let variables = [
            ("VERSIONS", joined(Key::Versions)),
            ("LIBS", joined(Key::Libs)),
            ("SOURCE_FILES", joined(Key::SourceFiles)),
            ("IMPORT_PATHS", joined(Key::ImportPaths)),
            ("C_IMPORT_PATHS", joined(Key::CImportPaths)),
            ("STRING_IMPORT_PATHS", joined(Key::StringImportPaths)),
            ("DC", toolchain_path(toolchain, &toolchain.program)),
            ("DC_BASE", platform.compiler.clone()),
            ("D_FRONTEND_VER", toolchain.frontend.to_string()),
            ("DUB", format!("{STAND_INS}/dub")),
            ("DUB_EXE", format!("{STAND_INS}/dub")),
            ("DUB_PLATFORM", platform.systems.join(" ")),
            ("DUB_ARCH", platform.architectures.join(" ")),
            ("DUB_TARGET_TYPE", settings.target_type.name().to_owned()),
            ("DUB_TARGET_PATH", settings.target_path.clone()),
            ("DUB_TARGET_NAME", settings.target_name.clone()),
            ("DUB_WORKING_DIRECTORY", settings.working_directory.clone()),
            ("DUB_MAIN_SOURCE_FILE", settings.main_source_file.clone()),
            ("DUB_CONFIG", self.configurations.root().clone()),
            ("DUB_BUILD_TYPE", self.context.build_type.clone()),
            ("DUB_BUILD_MODE", "separate".to_owned()),
            ("DUB_COMBINED", if self.context.combined { "TRUE" } else { "" }.to_owned()),
            ("DUB_PACKAGE", member.name.clone()),
            ("DUB_PACKAGE_DIR", format!("{}/", member.dir)),
            ("DUB_ROOT_PACKAGE", root.name.clone()),
            ("DUB_ROOT_PACKAGE_DIR", format!("{}/", root.dir)),
            (
                "DUB_ROOT_PACKAGE_TARGET_TYPE",
                root.target_type(self.configurations.root())?.name().to_owned(),
            ),
            ("DUB_ROOT_PACKAGE_TARGET_PATH", of_root(Key::TargetPath).unwrap_or_default()),
            (
                "DUB_ROOT_PACKAGE_TARGET_NAME",
                of_root(Key::TargetName).unwrap_or_else(|| root.name.replace(':', "_")),
            ),
        ];
        let unused_modes =
            ["DUB_RDMD", "DUB_TEMP_BUILD", "DUB_PARALLEL_BUILD"].map(|name| (name, String::new()));
        Ok(variables
            .into_iter()
            .chain(unused_modes)
            .map(|(name, value)| (name.to_owned(), value))
            .collect())
    }
}
