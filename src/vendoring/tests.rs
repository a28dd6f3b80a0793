//! `Sealed::open`, which has no command of its own.

#[allow(dead_code, reason = "the end-to-end tests use the rest")]
#[path = "../../tests/e2e/support/registry.rs"]
mod registry;

use super::*;
use crate::cache::Cache;
use crate::diagnostic::ErrorKind;
use crate::diagnostic::Result;
use crate::project::Package;
use crate::ui::Silent;
use crate::{files, os, parallel};
use registry::Registry;
use rstest::rstest;
use serde_json::json;
use std::fs;
use std::path::{Path, PathBuf};
use std::time::Duration;

const SAME_LENGTH: &str = "module lib;\nenum release = \"6.6.6\";\n";

struct Fixture(tempfile::TempDir);

impl Fixture {
    fn new(recipe: &str) -> Self {
        let fixture = Self(tempfile::tempdir().unwrap());
        fixture.write("app/dub.sdl", &format!("name \"app\"\n{recipe}"));
        fixture
    }

    fn vendored() -> Self {
        let fixture =
            Self::new("dependency \"lib\" version=\"*\"\npreBuildCommands \"dub run gen\"");
        let registry = Registry::new(fixture.path("registry"));
        let lib = registry.package("lib", "1.0.0").depends("inner", json!({ "path": "inner" }));
        lib.file("inner/dub.sdl", "name \"inner\"")
            .executable("run", "")
            .link("to", "run")
            .publish();
        registry.package("lib", "0.1.0").publish();
        registry.package("gen", "2.0.0").depends("lib", "0.1.0").publish();
        let options =
            Options { registries: vec![registry.url()], vendor: true, ..Options::default() };
        update(&fixture.root(), options, &Cache::at(fixture.path("elsewhere")), &Silent).unwrap();
        fixture
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, text: &str) {
        files::write(&self.path(name), text).unwrap();
    }

    fn root(&self) -> Package {
        Package::load(&self.path("app"), &Silent).unwrap()
    }

    fn open(&self) -> Result<Sealed> {
        Sealed::open(&self.root(), &Cache::at(self.path("cache")), &Silent)
    }

    /// Opens once more after the clock has moved on, so that the stamps are trusted from now on.
    fn warm(&self) -> PathBuf {
        self.open().unwrap();
        std::thread::sleep(Duration::from_millis(60));
        self.open().unwrap().packages["lib"].package.dir.clone()
    }
}

#[test]
fn packages_and_tools_are_unpacked_under_their_names() {
    let fixture = Fixture::vendored();
    let sealed = fixture.open().unwrap();
    let (lib, inner) = (&sealed.packages["lib"], &sealed.packages["inner"]);
    assert_eq!(lib.package.dir, lib.tree_dir.as_ref().unwrap().join("lib"));
    assert_eq!((lib.version.as_deref(), inner.version.as_deref()), (Some("1.0.0"), None));
    assert_eq!(
        (&inner.package.dir, &inner.tree_hash),
        (&lib.package.dir.join("inner"), &lib.tree_hash)
    );
    assert_eq!(sealed.tools["gen"]["lib"].version.as_deref(), Some("0.1.0"));
    for name in ["dubseal.lock", "vendor", "vendor/gen-2.0.0.tar.gz", "dub.sdl", "dub.json"] {
        assert!(sealed.watched.contains(&fixture.path("app").join(name)), "{name}");
    }
}

#[rstest]
#[case::edited(|dir: &Path| fs::write(dir.join("source/lib.d"), SAME_LENGTH))]
#[case::added(|dir: &Path| fs::write(dir.join("source/more.d"), ""))]
#[case::added_beside(|dir: &Path| fs::write(dir.join("../more.d"), ""))]
#[case::removed(|dir: &Path| fs::remove_dir_all(dir.join("source")))]
#[case::mode(|dir: &Path| os::set_mode(&dir.join("run"), 0o644))]
#[case::relinked(|dir: &Path| {
    fs::remove_file(dir.join("to")).and(os::symlink("dub.json".as_ref(), &dir.join("to")))
})]
fn a_damaged_tree_is_unpacked_again(
    #[case] damage: fn(&Path) -> std::io::Result<()>,
    #[values(false, true)] warm: bool,
) {
    let fixture = Fixture::vendored();
    let dir = if warm {
        fixture.warm()
    } else {
        fixture.open().unwrap().packages["lib"].package.dir.clone()
    };
    damage(&dir).unwrap();
    fixture.open().unwrap();
    assert!(fs::read_to_string(dir.join("source/lib.d")).unwrap().contains("1.0.0"));
    assert!(!dir.join("source/more.d").exists() && !dir.join("../more.d").exists());
    assert!(os::is_executable(&dir.join("to").metadata().unwrap()));
}

#[test]
fn a_warm_cache_does_not_hide_an_altered_archive() {
    let fixture = Fixture::vendored();
    fixture.warm();
    let path = fixture.path("app/vendor/lib-1.0.0.tar.gz");
    let (mut bytes, time) =
        (fs::read(&path).unwrap(), path.metadata().unwrap().modified().unwrap());
    bytes[5] ^= 1;
    fs::write(&path, bytes).unwrap();
    fs::File::open(&path).unwrap().set_modified(time).unwrap();
    let error = fixture.open().err().unwrap();
    assert!(
        error.kind == ErrorKind::Failed
            && error.to_string().contains("lib-1.0.0.tar.gz is altered"),
        "{error}"
    );
}

#[test]
fn patched_files_have_an_identity_of_their_own() {
    let fixture = Fixture::vendored();
    let published = fixture.open().unwrap().packages.remove("lib").unwrap();
    let cache = Cache::at(fixture.path("cache"));
    for (path, content) in [("run", "first"), ("source/new.d", "second")] {
        let contents = [(path.to_owned(), content.into())];
        patch_files(&fixture.root(), "lib", &contents, &cache, &Silent).unwrap();
    }
    let sealed = fixture.open().unwrap();
    let lib = &sealed.packages["lib"];
    assert!(lib.tree_hash != published.tree_hash && lib.tree_dir != published.tree_dir);
    assert_eq!(sealed.packages["inner"].tree_hash, lib.tree_hash);
    assert_eq!(fs::read(lib.package.dir.join("run")).unwrap(), b"first");
    assert!(os::is_executable(&lib.package.dir.join("run").metadata().unwrap()));
    assert_eq!(fs::read(lib.package.dir.join("source/new.d")).unwrap(), b"second");
    assert_eq!(fs::read(published.package.dir.join("run")).unwrap(), b"");
    assert!(!sealed.tools["gen"]["lib"].package.dir.join("source/new.d").exists());
    assert!(sealed.watched.contains(&fixture.path("app/patches/lib-1.0.0.patch")));

    let outside = [("../out".to_owned(), Vec::new())];
    let error = patch_files(&fixture.root(), "lib", &outside, &cache, &Silent).err().unwrap();
    assert!(error.to_string().contains("leaves the package"), "{error}");
}

#[test]
fn many_runs_share_one_cache() {
    let fixture = Fixture::vendored();
    let source =
        |sealed: Sealed| fs::read(sealed.packages["lib"].package.dir.join("source/lib.d")).unwrap();
    let sources = parallel::map(&[(); 8], 8, |()| source(fixture.open().unwrap()));
    assert!(sources.iter().all(|source| source.ends_with(b"\"1.0.0\";\n")));
}

#[test]
fn without_a_lock_only_folders_will_do() {
    let optional = "dependency \"maybe\" version=\"*\" optional=true";
    let sub = "subPackage {\nname \"extra\"\ndependency \"absent\" version=\"*\"\n}";
    let fixture = Fixture::new(&format!("dependency \"lib\" version=\"*\"\n{optional}\n{sub}"));
    let error = fixture.open().err().unwrap();
    assert_eq!(
        (error.kind, error.diagnostic.help.as_deref()),
        (ErrorKind::Failed, Some("run `dubseal vendor`"))
    );

    fixture.write(
        "app/dub.selections.json",
        r#"{"fileVersion":1,"versions":{"lib":{"path":"../lib"}}}"#,
    );
    fixture.write("lib/dub.sdl", "name \"lib\"\ndependency \"deep\" path=\"deep\"");
    fixture.write("lib/deep/dub.sdl", "name \"deep\"");
    let sealed = fixture.open().unwrap();
    assert_eq!(sealed.packages.keys().collect::<Vec<_>>(), ["deep", "lib"]);
    assert!(sealed.watched.contains(&fixture.path("lib/deep/dub.sdl")));
    assert!(!fixture.path("app/dubseal.lock").exists());
}
