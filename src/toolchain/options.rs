//! DUB's build options, and each compiler's flags for them.

use super::Dialect;
use std::collections::BTreeSet;

pub type Options = BTreeSet<BuildOption>;

struct Row {
    option: BuildOption,
    name: &'static str,
    inherited: bool,
    /// For LDC, GDC and DMD.
    flags: [&'static str; 3],
}

macro_rules! options {
    ($($option:ident $name:literal $inherited:literal $ldc:literal $gdc:literal $dmd:literal;)*) => {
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
    pub fn named(name: &str) -> Option<Self> {
        ROWS.iter().find(|row| row.name == name).map(|row| row.option)
    }

    /// The first option that a compiler spells with this flag.
    pub fn of_flag(flag: &str, dialect: Dialect) -> Option<Self> {
        // dub leaves these flags to the package that wrote them.
        let options = ROWS.iter().map(|row| row.option).filter(|option| *option != Self::Pic);
        options
            .take_while(|option| *option != Self::Ddox)
            .find(|option| option.flags(dialect).any(|own| own == flag))
    }

    pub fn name(self) -> &'static str {
        ROWS[self as usize].name
    }

    /// Whether a package's dependencies are compiled with it too.
    pub fn is_inherited(self) -> bool {
        ROWS[self as usize].inherited
    }

    pub fn flags(self, dialect: Dialect) -> impl Iterator<Item = &'static str> {
        ROWS[self as usize].flags[dialect as usize].split_whitespace()
    }
}
