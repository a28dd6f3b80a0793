//! A `file://` registry that tests publish packages to.

use serde_json::{Value, json};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::Write;
use std::path::PathBuf;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

#[derive(Clone)]
pub struct Registry {
    pub dir: PathBuf,
}

impl Registry {
    pub fn new(dir: PathBuf) -> Self {
        fs::create_dir_all(&dir).unwrap();
        Self { dir }
    }

    pub fn url(&self) -> String {
        format!("file://{}", self.dir.display())
    }

    pub fn zip(&self, name: &str, version: &str) -> PathBuf {
        self.dir.join(format!("{name}-{version}.zip"))
    }

    /// A library whose module, `name` with `_` for `-`, has its version in `release`.
    pub fn package(&self, name: &str, version: &str) -> Release {
        let module = name.replace('-', "_");
        let release = Release {
            zip: self.zip(name, version),
            top: format!("{name}-{version}/"),
            recipe: json!({ "name": name }),
            entries: BTreeMap::new(),
            method: CompressionMethod::Deflated,
        };
        let source = format!("module {module};\nenum release = \"{version}\";\n");
        release.file(&format!("source/{module}.d"), source)
    }
}

enum Entry {
    File(Vec<u8>, u32),
    Link(String),
    Folder,
}

#[must_use = "call `publish`"]
pub struct Release {
    zip: PathBuf,
    top: String,
    recipe: Value,
    entries: BTreeMap<String, Entry>,
    method: CompressionMethod,
}

impl Release {
    /// `spec` is a range, or a whole JSON object.
    pub fn depends(mut self, name: &str, spec: impl Into<Value>) -> Self {
        self.recipe["dependencies"][name] = spec.into();
        self
    }

    /// Sets a key of the dub.json, which is written unless `file` gives a dub.json or a dub.sdl.
    pub fn set(mut self, key: &str, value: impl Into<Value>) -> Self {
        self.recipe[key] = value.into();
        self
    }

    pub fn file(self, path: &str, content: impl Into<Vec<u8>>) -> Self {
        self.entry(path, Entry::File(content.into(), 0o644))
    }

    pub fn executable(self, path: &str, content: impl Into<Vec<u8>>) -> Self {
        self.entry(path, Entry::File(content.into(), 0o755))
    }

    pub fn link(self, path: &str, target: &str) -> Self {
        self.entry(path, Entry::Link(target.to_owned()))
    }

    pub fn folder(self, path: &str) -> Self {
        self.entry(path, Entry::Folder)
    }

    /// Drops the module that `package` added, and any other entry so far.
    pub fn empty(mut self) -> Self {
        self.entries.clear();
        self
    }

    /// The same files in other bytes: not compressed, and with no folder around them.
    pub fn repacked(self) -> Self {
        Self { top: String::new(), method: CompressionMethod::Stored, ..self }
    }

    fn entry(mut self, path: &str, entry: Entry) -> Self {
        self.entries.insert(path.to_owned(), entry);
        self
    }

    /// Writes the zip, in place of any earlier one.
    pub fn publish(mut self) {
        if !self.entries.contains_key("dub.json") && !self.entries.contains_key("dub.sdl") {
            let recipe = format!("{:#}\n", self.recipe);
            self = self.file("dub.json", recipe);
        }
        let mut zip = ZipWriter::new(std::io::BufWriter::new(File::create(&self.zip).unwrap()));
        let options = SimpleFileOptions::default().system(zip::System::Unix);
        let options = options.compression_method(self.method);
        for (path, entry) in &self.entries {
            let path = format!("{}{path}", self.top);
            match entry {
                Entry::Folder => zip.add_directory(path, options).unwrap(),
                Entry::Link(target) => zip.add_symlink(path, target, options).unwrap(),
                Entry::File(content, mode) => {
                    zip.start_file(path, options.unix_permissions(*mode)).unwrap();
                    zip.write_all(content).unwrap();
                }
            }
        }
        zip.finish().unwrap().flush().unwrap();
    }
}
