//! How `environments` and its kin pass between packages.
//!
//! As under dub, they pass to a package's dependents and dependencies. But a variable such as `PATH`
//! chooses which code a hook runs, so from a vendored package it reaches only vendored packages.
//!
//! `STEERING` lists such variables, but no list can cover every tool. So a hook of the project gets
//! any other variable of a vendored package only if its commands name that variable, or if a recipe
//! of the project sets one of the same name.
//!
//! A vendored package's variables never count in the settings that say where a local package writes
//! or what it copies, since those writes have the project's rights.

use super::values::{BuildSettings, Environment};
use crate::diagnostic::Diagnostic;
use crate::plan::packages::graph::Member;
use crate::plan::steps::Conventions;
use crate::plan::{PackageId, PerPackage, Project};
use crate::recipe::Key;
use std::collections::{BTreeMap, BTreeSet};

/// The variables of each environment setting.
pub type Environments = BTreeMap<Key, Environment>;

/// Variables that shells, the loader, compilers and common tools take programs, code or settings
/// from, and those that dub gives to hooks. They are patterns, to be matched in upper case.
const STEERING: &str = "\
    *PATH *PATHS *PATHEXT *FLAGS *OPT *OPTS *OPTIONS *HOME *CONFIG* *RC *RCFILE *_CONF *SHELL \
    *COMMAND *LAUNCHER *WRAPPER *PAGER *EDITOR *ASKPASS *PRELOAD *PREFIX *_PROXY \
    LD_* DYLD_* GLIBC_* MALLOC_* GCONV_* BASH* ZDOTDIR ENV IFS PS4 FCEDIT COMSPEC VISUAL BROWSER \
    TMPDIR TMP TEMP PWD OLDPWD XDG_* LESS* SSH_* GNUPG* GPG_* SSL_* OPENSSL_* CURL_* \
    GIT_* HG* SVN_* PYTHON* _PYTHON* PIP_* PERL* RUBY* GEM_* BUNDLE_* NODE_* NPM_* LUA_* TCL* \
    PHP* JAVA* GUILE* CARGO* RUST* GOROOT GOENV GOTOOLCHAIN GOPROXY \
    MAKE* GNUMAKE* CMAKE* MESON* NINJA* AUTO* ACLOCAL* LIBTOOL* CCACHE* GCC_* CCC_* CLANG* LLVM* \
    COLLECT_* LDEMULATION DEPENDENCIES_OUTPUT SUNPRO_DEPENDENCIES GTK_* GIO_* QT_* \
    CC CXX CPP FC AS AR LD NM RANLIB STRIP OBJCOPY OBJDUMP INSTALL RM CP MV LN SED AWK GREP M4 \
    LEX YACC BISON TAR TAPE GZIP BZIP2 ZIP UNZIP GIT LIBS LDLIBS DESTDIR EXE_EXT \
    DC DC_BASE DMD* LDC* GDC* RDMD HOST_D* DRT_* D_FRONTEND_VER DUB* *PACKAGE_DIR \
    VERSIONS SOURCE_FILES SOURCE_DATE_EPOCH";

/// The settings whose variables the hooks of a phase get. The later ones win.
pub(super) fn keys_for(phase: Key) -> &'static [Key] {
    use Key::*;
    match phase {
        PreGenerateCommands => &[Environments, BuildEnvironments, PreGenerateEnvironments],
        PostGenerateCommands => &[Environments, BuildEnvironments, PostGenerateEnvironments],
        PreBuildCommands => &[Environments, BuildEnvironments, PreBuildEnvironments],
        PostBuildCommands => &[Environments, BuildEnvironments, PostBuildEnvironments],
        PreRunCommands => &[Environments, RunEnvironments, PreRunEnvironments],
        PostRunCommands => &[Environments, RunEnvironments, PostRunEnvironments],
        _ => &[Environments],
    }
}

impl Project<'_> {
    /// Passes variables along each dependency, in both directions. A package's own values replace
    /// those of its dependencies, and it gains the rest of theirs. Only the variables of the members
    /// that `counts` picks are taken.
    pub(in crate::plan) fn pass_environments(
        &self,
        parents_first: &[PackageId],
        counts: impl Fn(&Member) -> bool,
    ) -> PerPackage<Environments> {
        let update = |into: &mut Environments, from: Environments| {
            for (key, values) in from {
                into.entry(key).or_default().extend(values);
            }
        };
        let chosen = self.graph.members.iter().zip(self.configurations.iter());
        let own: PerPackage<_> = chosen
            .map(|(member, name)| {
                self.environments_in(member.settings(name).filter(|_| counts(member)))
            })
            .collect();
        let mut passed = own.clone();
        for &parent in parents_first {
            for &child in &self.dependencies[parent] {
                update(&mut passed[child], self.passable(&own[parent], parent, child));
                let gained = self.passable(&passed[child], child, parent);
                update(&mut passed[parent], gained);
            }
        }
        passed
    }

    /// The variables that may decide where a package writes and what it copies.
    pub(super) fn trusted_environments(&self, package: PackageId) -> &Environments {
        if self.graph.members[package].vendored || self.passes_everything() {
            return &self.environments[package];
        }
        &self.local_environments[package]
    }

    /// Those of the variables of the package `from` that the package `to` may get.
    pub(in crate::plan) fn passable(
        &self,
        all: &Environments,
        from: PackageId,
        to: PackageId,
    ) -> Environments {
        let mut passable = all.clone();
        if self.graph.members[from].vendored && !self.graph.members[to].vendored {
            for environment in passable.values_mut() {
                environment.retain(|name, _| !self.is_withheld(name));
            }
        }
        passable
    }

    /// Takes out of the settings for a hook of the project those variables that only vendored
    /// packages know of.
    pub fn keep_variables_asked_for(&self, settings: &mut BuildSettings, phase: Key) {
        if self.passes_everything() {
            return;
        }
        let mut vendored = BTreeMap::new();
        let mut asked_for = BTreeSet::new();
        for &package in &self.active {
            let member = &self.graph.members[package];
            let own = self.environments_in(member.settings(&self.configurations[package]));
            for name in own.into_values().flat_map(Environment::into_keys) {
                if member.vendored {
                    vendored.insert(name, &member.name);
                } else {
                    asked_for.insert(name);
                }
            }
        }
        let defaults = self.context.defaults.environments();
        asked_for.extend(defaults.flat_map(|(_, environment)| environment.into_keys()));
        let is_separator = |c: char| !c.is_ascii_alphanumeric() && c != '_';
        let words = settings.commands(phase).iter().flat_map(|line| line.split(is_separator));
        asked_for.extend(words.map(str::to_owned));

        let given = settings.environment(keys_for(phase));
        for (name, package) in vendored {
            if !given.contains_key(&name) || asked_for.contains(&name) {
                continue;
            }
            for environment in settings.environments.values_mut() {
                environment.remove(&name);
            }
            let hooks = phase.setting().json;
            let message = format!(
                "the project's {hooks} do not get {name} from the vendored package {package}"
            );
            let help =
                format!("if they need it, name it in the command, as in `{name}=${name} ./script`");
            self.warn_once(Diagnostic::new(message).help(help));
        }
    }

    /// Whether the project must not get this variable from a vendored package. A name that is no
    /// plain word could define a shell function, or hide another name before a `=`.
    fn is_withheld(&self, name: &str) -> bool {
        let is_word = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        let upper = name.to_ascii_uppercase();
        let steers = STEERING.split_whitespace().any(|own| crate::glob::matches(own, &upper));
        !self.passes_everything() && (!is_word || steers || self.context.passed.contains_key(name))
    }

    /// Whether no variable is withheld. A bundle of version 1 was built that way, and none of its
    /// packages is trusted more than another.
    fn passes_everything(&self) -> bool {
        self.context.conventions == Conventions::BundleVersion1
    }

    /// Tells of each variable that the project would have got under dub, unless it sets its own.
    pub(in crate::plan) fn warn_of_withheld_variables(&self) {
        if self.graph.root().vendored {
            return;
        }
        let is_set = |name: &str| {
            self.environments[PackageId::ROOT].values().any(|set| set.contains_key(name))
        };
        for &package in self.active.iter().filter(|&&id| self.graph.members[id].vendored) {
            let member = &self.graph.members[package];
            let own = self.environments_in(member.settings(&self.configurations[package]));
            for name in own.values().flat_map(Environment::keys) {
                if self.is_withheld(name)
                    && !is_set(name)
                    && !self.context.passed.contains_key(name)
                {
                    let message = format!(
                        "the vendored package {} sets {name}, which could choose the code that runs, \
                         so the project does not get it",
                        member.name
                    );
                    let help = "if the project needs it, set it in the project's own recipe";
                    self.warn_once(Diagnostic::new(message).help(help));
                }
            }
        }
    }
}
