//! Compilers laid out as people install them. Each layout is made from this machine's LDC.

use super::{app, bytes, library, printing};
use crate::support::{Outcome, Project, World, run};
use rstest::rstest;
use std::path::Path;

/// Runs a script in a folder. `$LDC` is this machine's compiler, `$IMPORTS` holds its `object.d`,
/// and `$LIBRARIES` holds its runtime libraries.
fn install(folder: &Project, script: &str) {
    let start = r#"set -eu
        LDC=$(readlink -f "$(command -v ldc2)")
        IMPORTS=$(dirname "$(find /usr/lib/ldc -name object.d | head -n 1)")
        LIBRARIES=$(dirname "$(readlink -f "$(cc -print-file-name=libdruntime-ldc-shared.so)")")
    "#;
    run(folder.command("sh").arg("-c").arg(format!("{start}\n{script}"))).ok();
}

fn with_compiler(project: &Project, args: &[&str], compiler: &Path) -> Outcome {
    run(project.dubseal_command(args).arg("--compiler").arg(compiler))
}

/// The configuration of LDC's official archives.
const ARCHIVE_CONFIGURATION: &str = r#"default: {
    switches = [ "-defaultlib=phobos2-ldc,druntime-ldc" ];
    post-switches = [ "-I%%ldcbinarypath%%/../import" ];
    lib-dirs = [ "%%ldcbinarypath%%/../lib" ];
    rpath = "%%ldcbinarypath%%/../lib";
};"#;

/// An unpacked official archive of LDC. Its shared libraries have names that the system's lack, so
/// a program starts only if it looks in the right folder.
fn ldc_archive<'w>(world: &'w World, name: &str) -> Project<'w> {
    let archive = world.project(name);
    archive.write("etc/ldc2.conf", ARCHIVE_CONFIGURATION);
    let script = r#"mkdir bin lib
        cp "$LDC" bin/ldc2
        cp -R "$IMPORTS" import
        cp "$LIBRARIES"/libdruntime-ldc.a "$LIBRARIES"/libphobos2-ldc.a lib
        cp "$(find /usr/lib -maxdepth 2 -name ldc_rt.dso.o)" lib
        system_druntime=$(patchelf --print-soname "$LIBRARIES/libdruntime-ldc-shared.so")
        for name in libdruntime-ldc-shared.so libphobos2-ldc-shared.so; do
            cp "$LIBRARIES/$name" "lib/$name.own"
            patchelf --set-soname "$name.own" "lib/$name.own"
            ln -s "$name.own" "lib/$name"
        done
        patchelf --replace-needed "$system_druntime" libdruntime-ldc-shared.so.own \
            lib/libphobos2-ldc-shared.so.own"#;
    install(&archive, script);
    archive
}

fn search_path_of(project: &Project, file: &str) -> String {
    run(project.command("patchelf").args(["--print-rpath", file])).ok().stdout.trim().to_owned()
}

#[test]
fn what_links_the_shared_runtime_of_an_ldc_archive_finds_it_after_the_build() {
    let world = World::new();
    let archive = ldc_archive(&world, "home/my ldc");
    let compiler = archive.path("bin/ldc2");
    let runtime = archive.path("lib").display().to_string();

    let body = "export int[] numbers() { return new int[1]; }";
    let plugin = library(&world, "plugin", "targetType \"dynamicLibrary\"", body);
    with_compiler(&plugin, &["build"], &compiler).ok();
    assert_eq!(search_path_of(&plugin, "libplugin.so"), runtime);
    with_compiler(&plugin, &["bundle", "-b", "debug", "-o", "../plugin.tar.gz"], &compiler).ok();
    with_compiler(&plugin, &["reproduce", "../plugin.tar.gz"], &compiler).ok();

    // The hook runs the program where the real folder is out of sight.
    let recipe = "dflags \"-link-defaultlib-shared\"\npostBuildCommands \"./app > in-hook\"";
    let imports = "string word; shared static this() { word = \"constructed\".idup; }";
    let project = app(&world, recipe, imports, "word");
    with_compiler(&project, &["build"], &compiler).ok();
    assert_eq!(search_path_of(&project, "app"), runtime);
    assert_eq!(project.program("app"), "constructed\n");
    assert_eq!(project.read("in-hook"), "constructed\n");
}

#[test]
fn the_place_of_an_ldc_archive_does_not_reach_a_program_with_the_static_runtime() {
    let world = World::new();
    let project = app(&world, "libs \"z\"", "", "\"static\"");
    let first = ldc_archive(&world, "home/ldc").dir;
    with_compiler(&project, &["build"], &first.join("bin/ldc2")).ok();
    let first_bytes = bytes(&project, "app");
    assert_eq!(search_path_of(&project, "app"), "");

    let second = world.path("elsewhere");
    std::fs::rename(first, &second).unwrap();
    with_compiler(&project, &["build", "--force"], &second.join("bin/ldc2")).ok();
    assert!(bytes(&project, "app") == first_bytes);
}

/// `ldmd2` plays DMD, which Debian does not package.
#[test]
fn a_compiler_laid_out_as_dmds_archive_sees_its_sources_at_the_fixed_path() {
    let world = World::new();
    let archive = world.project("home/dmd2");
    archive.write("src/phobos/local.d", "module local; enum place = __FILE_FULL_PATH__;");
    let script = r#"mkdir -p linux/bin64
        cp "$LDC" linux/bin64/ldc2
        cp "$(command -v ldmd2)" linux/bin64/dmd
        sed 's|"-I/usr/include/d"|"-I%%ldcbinarypath%%/../../src/phobos"|' /etc/ldc2.conf \
            > linux/bin64/ldc2.conf"#;
    install(&archive, script);
    let project = app(&world, "", "import local;", "place");

    let outcome = with_compiler(&project, &["run"], &archive.path("linux/bin64/dmd")).ok();

    assert_eq!(outcome.stdout, "/dubseal/toolchain/linux/bin64/../../src/phobos/local.d\n");
}

#[rstest]
#[case::by_absolute_path("$PWD/opt/zlib/lib")]
#[case::from_the_programs_folder("\\$ORIGIN/../../../zlib/1/lib")]
fn homebrews_loader_and_libraries_lie_outside_the_compilers_folder(#[case] search_path: &str) {
    let world = World::new();
    let brew = world.project("linuxbrew");
    let script = format!(
        r#"mkdir -p bin lib opt Cellar/ldc/1/bin Cellar/glibc/1/lib Cellar/zlib/1/lib
        compiler=Cellar/ldc/1/bin/ldc2
        cp "$LDC" $compiler
        ln -s ../$compiler bin/ldc2
        cp "$(patchelf --print-interpreter $compiler)" Cellar/glibc/1/lib/ld.so
        ln -s ../Cellar/glibc/1/lib/ld.so lib/ld.so
        cp "$LIBRARIES/libz.so.1" Cellar/zlib/1/lib/libbrewed.so
        patchelf --set-soname libbrewed.so Cellar/zlib/1/lib/libbrewed.so
        ln -s ../Cellar/zlib/1 opt/zlib
        patchelf --set-interpreter "$PWD/lib/ld.so" $compiler
        patchelf --add-needed libbrewed.so $compiler
        patchelf --set-rpath "{search_path}" $compiler"#
    );
    install(&brew, &script);
    let project = app(&world, "", "", "\"brewed\"");
    let compiler = brew.path("bin/ldc2");

    assert_eq!(with_compiler(&project, &["run"], &compiler).ok().stdout, "brewed\n");

    let record = project.read(".dubseal/app-application-debug.intoto.json");
    assert!(record.contains("/libbrewed.so") && record.contains("/lib/ld.so"), "{record}");
}

/// Newer LDCs read every file of an `ldc2.conf` folder and name the folder under `-v`. A script
/// gives this machine's LDC the same behaviour.
#[test]
fn each_file_of_a_configuration_folder_counts() {
    let world = World::new();
    let installed = world.project("ldc");
    let folder = world.project("settings/ldc2.conf");
    let script = format!(
        r#"#!/bin/sh
        case " $* " in *" -v "*) echo "config    {folder} (x86_64-linux-gnu)" ;; esac
        joined=$(mktemp) && cat {folder}/* > "$joined" || exit
        /usr/bin/ldc2 -conf="$joined" "$@"
        status=$?
        rm "$joined"
        exit $status"#,
        folder = folder.dir.display()
    );
    installed.write("bin/ldc2", script);
    install(&installed, "chmod +x bin/ldc2; cp /etc/ldc2.conf ../settings/ldc2.conf/30-base.conf");
    let imports = "static if (__traits(compiles, { import extra; })) import extra; \
                   else enum word = \"base\";";
    let project = app(&world, "", imports, "word");
    let printed = || with_compiler(&project, &["run"], &installed.path("bin/ldc2")).ok().stdout;
    assert_eq!(printed(), "base\n");

    for name in ["added", "edited"] {
        let modules = world.project(name);
        modules.write("extra.d", format!("enum word = \"{name}\";"));
        let switches = format!(
            "\"-defaultlib=phobos2-ldc,druntime-ldc\", \"-link-defaultlib-shared\", \"-I{}\"",
            modules.dir.display()
        );
        folder.write("70-extra.conf", format!("\".*\": {{ switches = [{switches}]; }};\n"));
        assert_eq!(printed(), format!("{name}\n"));
    }
}

#[test]
fn a_configuration_in_the_home_folder_is_passed_over_with_a_warning() {
    let world = World::new();
    let imports = "version (Personal) enum word = \"personal\"; else enum word = \"installed\";";
    let project = app(&world, "", imports, "word");
    let personal = "default: { switches = [\"-d-version=Personal\"]; };";
    world.project("home").write(".ldc/ldc2.conf", personal);

    let outcome = project.dubseal(&["run", "--compiler", "ldc2"]).ok();

    assert_eq!(outcome.says(".ldc/ldc2.conf is not used").stdout, "installed\n");
    project.dubseal(&["build", "--compiler", "gdc", "-b", "syntax"]).ok().never_says("ldc2.conf");
}

/// Runs dubseal on a system like NixOS. It has no `/usr` and no `ldd`, `/bin` holds only `sh`, and
/// `PATH` is a link to a folder of links in the store. Debian's programs still need their `/lib`.
fn on_nixos(project: &Project, args: &[&str]) -> Outcome {
    let world = project.world;
    let mut command = project.command("bwrap");
    command.args(["--unshare-user", "--uid", "1000", "--unshare-net", "--bind", "/proc", "/proc"]);
    command.args(["--dev", "/dev", "--tmpfs", "/tmp"]);
    for folder in ["/lib", "/lib64"] {
        command.args(["--ro-bind-try", folder, folder]);
        command.args(["--ro-bind-try", folder, &format!("/nix/store/a-system{folder}")]);
    }
    command.args(["--ro-bind", "/usr", "/nix/store/a-system/usr"]);
    command.arg("--ro-bind").arg(world.path("profile")).arg("/nix/store/b-profile");
    command.arg("--ro-bind").arg(world.path("profile/ldc2.conf")).arg("/etc/ldc2.conf");
    command.args(["--symlink", "/nix/store/b-profile/bin/sh", "/bin/sh"]);
    command.args(["--symlink", "/nix/store/b-profile", "/run/current-system/sw"]);
    command.args(["--setenv", "PATH", "/run/current-system/sw/bin"]);
    command.args(["--ro-bind", env!("CARGO_BIN_EXE_dubseal"), "/opt/dubseal"]);
    command.arg("--bind").args([world.path(""), world.path("")]);
    run(command.arg("/opt/dubseal").args(args))
}

#[test]
fn a_nix_store_serves_where_there_is_no_usr() {
    let world = World::new();
    let profile = world.project("profile");
    let cc = "#!/bin/sh\nexec /nix/store/a-system/usr/bin/gcc --sysroot=/nix/store/a-system \
              -L/nix/store/a-system/usr/lib \"$@\"\n";
    profile.write("bin/cc", cc);
    let script = r#"chmod +x bin/cc
        for name in ldc2 as ld bwrap sh cat env mkfifo tr; do
            ln -s "/nix/store/a-system$(readlink -f /usr/bin/$name)" bin/$name
        done
        sed 's|/usr/|/nix/store/a-system/usr/|' /etc/ldc2.conf > ldc2.conf"#;
    install(&profile, script);
    // A hook's `dub` is a script of dubseal's own, which needs the basic tools too.
    let tool = world.project("app/tool");
    tool.write("dub.sdl", "name \"tool\"").write("source/app.d", printing("", "\"nix\""));
    let recipe = "stringImportPaths \".\"\nsubPackage \"tool\"\n\
                  preBuildCommands \"dub run -q :tool | tr a-z A-Z > word\"";
    let project = app(&world, recipe, "", "import(\"word\")");

    assert_eq!(on_nixos(&project, &["run"]).ok().stdout, "NIX\n\n");

    // The carried toolchain brings its search path along, so it works outside that system too.
    on_nixos(&project, &["bundle", "-b", "debug", "--with-toolchain", "-o", "../whole.tar.gz"])
        .ok();
    project.dubseal(&["reproduce", "../whole.tar.gz"]).ok();
}

/// The sample is a dynamic library that the first release built with such an archive.
#[test]
fn a_bundle_of_version_1_keeps_the_search_path_that_it_was_made_with() {
    let world = World::new();
    let compiler = ldc_archive(&world, "ldc").path("bin/ldc2");
    let project = world.project("empty");
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/testdata/formats/bundle-v1-rpath.tar.gz");

    let outcome = with_compiler(&project, &["reproduce", sample, "--json", "-o", "."], &compiler);

    assert_eq!(search_path_of(&project, "libplugin.so"), "/dubseal/toolchain/bin/../lib");
    let report = outcome.json();
    let is_same_toolchain = report["inputs"].as_array().unwrap().is_empty();
    assert!(outcome.status == 0 || !is_same_toolchain, "{report:#}");
}
