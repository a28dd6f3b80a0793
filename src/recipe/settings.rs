//! The one table of recipe settings.
//!
//! Each row gives a setting's `Key`, its names in dub.json and in dub.sdl, where it may stand, what
//! it holds, and whether it takes a platform suffix. The readers, the writers, the warnings and the
//! normal form all go by this table.

/// Where a setting may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scope {
    /// At the top of a recipe or of a sub-package.
    Package,
    /// Directly in a configuration.
    Configuration,
    /// Wherever build settings go: also in configurations, build types and dependencies.
    Build,
}

/// What a setting holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Text,
    Flag,
    List,
    /// Names with a text each.
    Map,
    Dependencies,
    Requirements,
    Configurations,
    BuildTypes,
    SubPackages,
}

/// One row of the table.
#[derive(Debug)]
pub struct Setting {
    pub key: Key,
    /// Its key in dub.json, without a platform suffix.
    pub json: &'static str,
    /// Its tag in dub.sdl.
    pub sdl: &'static str,
    pub scope: Scope,
    pub shape: Shape,
    pub takes_platform: bool,
}

macro_rules! settings {
    ($($key:ident $json:literal $sdl:literal $scope:ident $shape:ident $platform:literal;)*) => {
        /// Names a setting, whatever the format. The variants are in the order of the table.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Key { $($key),* }

        pub const SETTINGS: &[Setting] = &[$(Setting {
            key: Key::$key,
            json: $json,
            sdl: $sdl,
            scope: Scope::$scope,
            shape: Shape::$shape,
            takes_platform: $platform,
        }),*];
    };
}

settings! {
    Name                     "name"                     "name"                     Package       Text           false;
    Version                  "version"                  "version"                  Package       Text           false;
    Description              "description"              "description"              Package       Text           false;
    Homepage                 "homepage"                 "homepage"                 Package       Text           false;
    Authors                  "authors"                  "authors"                  Package       List           false;
    Copyright                "copyright"                "copyright"                Package       Text           false;
    License                  "license"                  "license"                  Package       Text           false;
    ToolchainRequirements    "toolchainRequirements"    "toolchainRequirements"    Package       Requirements   false;
    DdoxFilterArgs           "-ddoxFilterArgs"          "x:ddoxFilterArgs"         Package       List           false;
    DdoxTool                 "-ddoxTool"                "x:ddoxTool"               Package       Text           false;
    Platforms                "platforms"                "platforms"                Configuration List           false;
    Dependencies             "dependencies"             "dependency"               Build         Dependencies   false;
    SystemDependencies       "systemDependencies"       "systemDependencies"       Build         Text           false;
    TargetType               "targetType"               "targetType"               Build         Text           false;
    TargetName               "targetName"               "targetName"               Build         Text           false;
    TargetPath               "targetPath"               "targetPath"               Build         Text           false;
    WorkingDirectory         "workingDirectory"         "workingDirectory"         Build         Text           false;
    MainSourceFile           "mainSourceFile"           "mainSourceFile"           Build         Text           false;
    SubConfigurations        "subConfigurations"        "subConfiguration"         Build         Map            false;
    Dflags                   "dflags"                   "dflags"                   Build         List           true;
    Lflags                   "lflags"                   "lflags"                   Build         List           true;
    Libs                     "libs"                     "libs"                     Build         List           true;
    Frameworks               "frameworks"               "frameworks"               Build         List           true;
    SourceFiles              "sourceFiles"              "sourceFiles"              Build         List           true;
    SourcePaths              "sourcePaths"              "sourcePaths"              Build         List           true;
    CSourcePaths             "cSourcePaths"             "cSourcePaths"             Build         List           true;
    ExcludedSourceFiles      "excludedSourceFiles"      "excludedSourceFiles"      Build         List           true;
    InjectSourceFiles        "injectSourceFiles"        "injectSourceFiles"        Build         List           true;
    CopyFiles                "copyFiles"                "copyFiles"                Build         List           true;
    ExtraDependencyFiles     "extraDependencyFiles"     "extraDependencyFiles"     Build         List           true;
    Versions                 "versions"                 "versions"                 Build         List           true;
    DebugVersions            "debugVersions"            "debugVersions"            Build         List           true;
    VersionFilters           "versionFilters"           "x:versionFilters"         Build         List           true;
    DebugVersionFilters      "debugVersionFilters"      "x:debugVersionFilters"    Build         List           true;
    ImportPaths              "importPaths"              "importPaths"              Build         List           true;
    CImportPaths             "cImportPaths"             "cImportPaths"             Build         List           true;
    StringImportPaths        "stringImportPaths"        "stringImportPaths"        Build         List           true;
    BuildRequirements        "buildRequirements"        "buildRequirements"        Build         List           true;
    BuildOptions             "buildOptions"             "buildOptions"             Build         List           true;
    PreGenerateCommands      "preGenerateCommands"      "preGenerateCommands"      Build         List           true;
    PostGenerateCommands     "postGenerateCommands"     "postGenerateCommands"     Build         List           true;
    PreBuildCommands         "preBuildCommands"         "preBuildCommands"         Build         List           true;
    PostBuildCommands        "postBuildCommands"        "postBuildCommands"        Build         List           true;
    PreRunCommands           "preRunCommands"           "preRunCommands"           Build         List           true;
    PostRunCommands          "postRunCommands"          "postRunCommands"          Build         List           true;
    Environments             "environments"             "environments"             Build         Map            true;
    BuildEnvironments        "buildEnvironments"        "buildEnvironments"        Build         Map            true;
    RunEnvironments          "runEnvironments"          "runEnvironments"          Build         Map            true;
    PreGenerateEnvironments  "preGenerateEnvironments"  "preGenerateEnvironments"  Build         Map            true;
    PostGenerateEnvironments "postGenerateEnvironments" "postGenerateEnvironments" Build         Map            true;
    PreBuildEnvironments     "preBuildEnvironments"     "preBuildEnvironments"     Build         Map            true;
    PostBuildEnvironments    "postBuildEnvironments"    "postBuildEnvironments"    Build         Map            true;
    PreRunEnvironments       "preRunEnvironments"       "preRunEnvironments"       Build         Map            true;
    PostRunEnvironments      "postRunEnvironments"      "postRunEnvironments"      Build         Map            true;
    PreInstallCommands       "x:preInstallCommands"     "x:preInstallCommands"     Build         List           true;
    PostInstallCommands      "x:postInstallCommands"    "x:postInstallCommands"    Build         List           true;
    PreCleanCommands         "x:preCleanCommands"       "x:preCleanCommands"       Build         List           true;
    PostCleanCommands        "x:postCleanCommands"      "x:postCleanCommands"      Build         List           true;
    NoInstall                "x:noInstall"              "x:noInstall"              Build         Flag           false;
    Configurations           "configurations"           "configuration"            Package       Configurations false;
    BuildTypes               "buildTypes"               "buildType"                Package       BuildTypes     false;
    SubPackages              "subPackages"              "subPackage"               Package       SubPackages    false;
}

impl Key {
    /// Whether it holds a hook's commands.
    pub fn is_commands(self) -> bool {
        self.setting().json.ends_with("Commands")
    }

    pub fn setting(self) -> &'static Setting {
        &SETTINGS[self as usize]
    }
}

pub const TARGET_TYPES: &str =
    "autodetect none executable library sourceLibrary dynamicLibrary staticLibrary object";
pub const BUILD_REQUIREMENTS: &str = "none allowWarnings silenceWarnings disallowDeprecations \
    silenceDeprecations disallowInlining disallowOptimization requireBoundsCheck requireContracts \
    relaxProperties noDefaultFlags";
pub const BUILD_OPTIONS: &str = "none debugMode releaseMode coverage debugInfo debugInfoC \
    alwaysStackFrame stackStomping inline noBoundsCheck optimize profile unittests verbose \
    ignoreUnknownPragmas syntaxOnly warnings warningsAsErrors ignoreDeprecations \
    deprecationWarnings deprecationErrors property profileGC pic betterC lowmem coverageCTFE \
    color _docs _ddox";
/// The tools that `toolchainRequirements` can name.
pub const TOOLS: [&str; 5] = ["dub", "frontend", "dmd", "ldc", "gdc"];
/// The keys of a dependency that are not build settings.
pub const DEPENDENCY_FIELDS: [&str; 5] = ["version", "path", "repository", "optional", "default"];

/// A kind of block that holds settings.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Package,
    Configuration,
    BuildType,
    Dependency,
}

impl Level {
    /// The settings that may stand in this kind of block.
    pub fn settings(self) -> impl Iterator<Item = &'static Setting> {
        SETTINGS.iter().filter(move |setting| match setting.scope {
            Scope::Build => true,
            Scope::Package => self == Self::Package,
            Scope::Configuration => self == Self::Configuration,
        })
    }

    /// Keys that describe the block itself. SDL has them on the block's own line.
    pub fn fields(self) -> &'static [&'static str] {
        match self {
            Self::Configuration => &["name"],
            Self::Dependency => &DEPENDENCY_FIELDS,
            Self::Package | Self::BuildType => &[],
        }
    }

    /// The setting and the platform suffix that a JSON key stands for.
    pub fn json_setting(self, key: &str) -> Option<(&'static Setting, &str)> {
        self.settings().find_map(|setting| match key.strip_prefix(setting.json)? {
            "" => Some((setting, "")),
            rest if setting.takes_platform => {
                rest.strip_prefix('-').filter(|suffix| !suffix.is_empty()).map(|s| (setting, s))
            }
            _ => None,
        })
    }

    pub fn sdl_setting(self, tag: &str) -> Option<&'static Setting> {
        self.settings().find(|setting| setting.sdl == tag)
    }
}

impl Setting {
    /// The key in dub.json for a platform suffix, which may be empty.
    pub fn json_key(&self, platform: &str) -> String {
        if platform.is_empty() { self.json.to_owned() } else { format!("{}-{platform}", self.json) }
    }

    /// The only values that the setting takes, separated by spaces.
    pub fn choices(&self) -> Option<&'static str> {
        match self.key {
            Key::TargetType => Some(TARGET_TYPES),
            Key::BuildRequirements => Some(BUILD_REQUIREMENTS),
            Key::BuildOptions => Some(BUILD_OPTIONS),
            _ => None,
        }
    }
}
