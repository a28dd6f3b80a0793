//! DUB's build options, and each compiler's flags for them.
//!
//! One table yields both the `BuildOption` type and the facts about each option, in the same order.

use super::Dialect;
use std::collections::BTreeSet;

/// The options that a target is built with.
pub type Options = BTreeSet<BuildOption>;

/// The facts about one option.
struct Row {
    option: BuildOption,
    /// What recipes call it.
    name: &'static str,
    /// Whether a package passes it on to its dependencies.
    inherited: bool,
    /// Its flags for LDC, GDC and DMD, with spaces between them.
    flags: [&'static str; 3],
}

macro_rules! options {
    ($($option:ident $name:literal $inherited:literal $ldc:literal $gdc:literal $dmd:literal;)*) => {
        /// One value of a recipe's `buildOptions`.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum BuildOption { $($option),* }

        const ROWS: &[Row] = &[$(Row {
            option: BuildOption::$option,
            name: $name,
            inherited: $inherited,
            flags: [$ldc, $gdc, $dmd],
        }),*];
    };
}

// The columns are the option, its name, whether it is inherited, and LDC's, GDC's and DMD's flags.
options! {
    DebugMode            "debugMode"            true  "-d-debug" "-fdebug" "-debug";
    ReleaseMode          "releaseMode"          true  "-release" "-frelease" "-release";
    Coverage             "coverage"             true  "-cov" "-fprofile-arcs -ftest-coverage" "-cov";
    DebugInfo            "debugInfo"            true  "-g" "-g" "-g";
    DebugInfoC           "debugInfoC"           true  "-gc" "-g" "-g";
    AlwaysStackFrame     "alwaysStackFrame"     true  "-frame-pointer=all" "" "-gs";
    StackStomping        "stackStomping"        true  "" "" "-gx";
    Inline               "inline"               true  "-enable-inlining -Hkeep-all-bodies" "-finline-functions" "-inline";
    NoBoundsCheck        "noBoundsCheck"        true  "-boundscheck=off" "-fno-bounds-check" "-noboundscheck";
    Optimize             "optimize"             false "-O3" "-O2" "-O";
    Profile              "profile"              true  "-fdmd-trace-functions" "-pg" "-profile";
    Unittests            "unittests"            false "-unittest" "-funittest" "-unittest";
    Verbose              "verbose"              false "-v" "-v" "-v";
    IgnoreUnknownPragmas "ignoreUnknownPragmas" true  "-ignore" "-fignore-unknown-pragmas" "-ignore";
    SyntaxOnly           "syntaxOnly"           true  "-o-" "-fsyntax-only" "-o-";
    Warnings             "warnings"             true  "-wi" "-Wall" "-wi";
    WarningsAsErrors     "warningsAsErrors"     true  "-w" "-Werror -Wall" "-w";
    IgnoreDeprecations   "ignoreDeprecations"   true  "-d" "-Wno-deprecated" "-d";
    DeprecationWarnings  "deprecationWarnings"  true  "-dw" "-Wdeprecated" "-dw";
    DeprecationErrors    "deprecationErrors"    true  "-de" "-Werror -Wdeprecated" "-de";
    Property             "property"             true  "" "" "-property";
    ProfileGc            "profileGC"            true  "" "" "-profile=gc";
    Pic                  "pic"                  true  "-relocation-model=pic" "-fPIC" "-fPIC";
    BetterC              "betterC"              false "-betterC" "-fno-druntime" "-betterC";
    Lowmem               "lowmem"               false "-lowmem" "" "-lowmem";
    CoverageCtfe         "coverageCTFE"         true  "-cov=ctfe" "" "-cov=ctfe";
    Color                "color"                false "-enable-color" "-fdiagnostics-color=always" "-color";
    Docs                 "_docs"                false "-Dd=docs" "-fdoc-dir=docs" "-Dddocs";
    Ddox                 "_ddox"                false "-Xf=docs.json -Dd=/dubseal/step/ddoc -oq" "-Xfdocs.json -fdoc-dir=/dubseal/step/ddoc" "-Xfdocs.json -Dd/dubseal/step/ddoc";
}

impl BuildOption {
    /// The option that recipes call `name`.
    pub fn named(name: &str) -> Option<Self> {
        ROWS.iter().find(|row| row.name == name).map(|row| row.option)
    }

    /// The first option that a compiler spells with this flag.
    pub fn of_flag(flag: &str, dialect: Dialect) -> Option<Self> {
        // dub leaves the flags of these options to the package that wrote them.
        let stay_flags = [Self::Pic, Self::Ddox];
        let mut options =
            ROWS.iter().map(|row| row.option).filter(|option| !stay_flags.contains(option));
        options.find(|option| option.flags(dialect).any(|own| own == flag))
    }

    /// What recipes call this option.
    pub fn name(self) -> &'static str {
        ROWS[self as usize].name
    }

    /// Whether a package's dependencies are compiled with it too.
    pub fn is_inherited(self) -> bool {
        ROWS[self as usize].inherited
    }

    /// The option's flags, which are none if the compiler has no such feature.
    pub fn flags(self, dialect: Dialect) -> impl Iterator<Item = &'static str> {
        ROWS[self as usize].flags[dialect as usize].split_whitespace()
    }
}
