//! DMD's command lines, which no test with a real compiler covers.

use super::*;
use crate::recipe::Platform;

fn dmd(system: &str) -> Toolchain {
    Toolchain {
        program: "/usr/bin/dmd".into(),
        dialect: Dialect::Dmd,
        platform: Platform {
            systems: vec![system.to_owned()],
            architectures: vec!["x86_64".to_owned()],
            compiler: "dmd".to_owned(),
        },
        version: "2.109.1".to_owned(),
        frontend: 2109,
        arch_flags: Vec::new(),
        maps_paths: false,
        files: Vec::new(),
        folders: Vec::new(),
        movable_prefix: None,
        shared_runtime: None,
        store_path: Vec::new(),
    }
}

fn text(line: CommandLine) -> String {
    let word = |argument| match argument {
        Argument::Text(text) => text,
        other => format!("{other:?}"),
    };
    line.arguments.into_iter().map(word).collect::<Vec<_>>().join(" ")
}

fn settings(target_type: TargetType) -> BuildSettings {
    let mut settings =
        BuildSettings { target_type, target_name: "tide".to_owned(), ..Default::default() };
    settings.options.extend([
        BuildOption::ReleaseMode,
        BuildOption::Optimize,
        BuildOption::Inline,
        BuildOption::Pic,
    ]);
    settings.add(Key::SourceFiles, ["/p/source/a.d", "/p/c.o"]);
    settings.add(Key::ImportPaths, ["/p/source"]);
    settings.add(Key::CImportPaths, ["/p/include"]);
    settings.add(Key::Versions, ["Wet"]);
    settings.dflags.add(["-preview=in".to_owned(), "-L-s".to_owned()]);
    settings
}

#[test]
fn dmd_compiles_a_library() {
    let commands = Commands {
        toolchain: &dmd("linux"),
        settings: &settings(TargetType::StaticLibrary),
        cwd: "/p",
    };
    assert_eq!(
        text(commands.compile(&Libraries::default(), Conventions::Current)),
        "-release -inline -O -fPIC -version=Wet -Isource -P-Iinclude -preview=in -L-s -lib \
         -of/dubseal/step/out/libtide.a -vcolumns source/a.d"
    );
}

#[test]
fn dmd_links_a_dynamic_library_against_the_shared_phobos() {
    let commands = Commands {
        toolchain: &dmd("linux"),
        settings: &settings(TargetType::DynamicLibrary),
        cwd: "/p",
    };
    let libraries = Libraries::Plain(vec!["z".to_owned()]);
    assert_eq!(
        text(commands.link(
            &["tide.o".to_owned()],
            &["1/libwave.a".to_owned()],
            &libraries,
            Conventions::Current
        )),
        "-of/dubseal/step/out/libtide.so -shared -defaultlib=libphobos2.so /dubseal/step/in/tide.o c.o \
         /dubseal/step/in/1/libwave.a -L--no-as-needed -L-soname -Llibtide.so -L-lz -L-s"
    );
}

#[test]
fn dmd_on_windows_takes_libraries_as_files() {
    let commands = Commands {
        toolchain: &dmd("windows"),
        settings: &settings(TargetType::Executable),
        cwd: "/p",
    };
    let libraries = Libraries::Plain(vec!["ws2_32".to_owned()]);
    assert_eq!(
        text(commands.link(&["tide.obj".to_owned()], &[], &libraries, Conventions::Current)),
        "-of/dubseal/step/out/tide.exe /dubseal/step/in/tide.obj ws2_32.lib -L/Brepro -L-s"
    );
}
