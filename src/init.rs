//! Starts a new project: a recipe, a program that prints a greeting, and a `.gitignore`.
//!
//! The folder may hold files already. None of them is replaced, and a folder that has sources gets
//! no program.

use crate::diagnostic::{Error, IoContext, Result, shown};
use crate::recipe::{Block, Format, Key, Recipe};
use crate::ui::Silent;
use crate::{files, project};
use std::path::{Path, PathBuf};

const PROGRAM: &str = "\
import std.stdio : writeln;

void main()
{
    writeln(\"Hello from D!\");
}
";

/// What a new recipe says. A text that is empty is left out.
pub struct NewProject {
    pub name: String,
    pub description: String,
    pub author: String,
    pub license: String,
    pub format: Format,
}

/// The package name that suits a folder: its own name in lower case, with `-` for anything odd.
pub fn default_name(dir: &Path) -> Result<String> {
    let dir = files::normalize(&std::path::absolute(dir).reading(dir)?);
    let folder = files::name(&dir).to_ascii_lowercase();
    let words: Vec<_> =
        folder.split(|c| !is_name_character(c)).filter(|word| !word.is_empty()).collect();
    let name = words.join("-").trim_matches('-').to_owned();
    Ok(if name.is_empty() { "app".to_owned() } else { name })
}

/// Refuses a name that the public registry would not take.
pub fn check_name(name: &str) -> Result<()> {
    if !name.is_empty() && !name.starts_with('-') && name.chars().all(is_name_character) {
        return Ok(());
    }
    Err(Error::input(format!("{name:?} is not a package name"))
        .help("use lower-case letters, digits, `_` and inner `-`"))
}

fn is_name_character(c: char) -> bool {
    c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-' || c == '_'
}

/// Refuses a folder that holds a project already.
pub fn check_folder(dir: &Path) -> Result<()> {
    let mut recipes = project::RECIPE_NAMES.iter().map(|name| dir.join(name));
    if let Some(recipe) = recipes.find(|path| exists(path)) {
        return Err(Error::input(format!("{} exists already", shown(&recipe))));
    }
    match project::recipe_in(dir) {
        Ok(conf) => Err(Error::input(format!("{} describes a project already", shown(&conf)))
            .help("`dubseal migrate` turns it into a DUB recipe")),
        Err(_) => Ok(()),
    }
}

/// The files and folders of a new project. They go again if this is dropped before `keep`, so that a
/// command that failed can be repeated.
#[derive(Default)]
pub struct Created {
    files: Vec<PathBuf>,
    /// Each folder comes before those in it.
    folders: Vec<PathBuf>,
}

impl Created {
    /// Lets the project stay, and returns its files.
    pub fn keep(mut self) -> Vec<PathBuf> {
        self.folders.clear();
        std::mem::take(&mut self.files)
    }

    fn write(&mut self, path: PathBuf, content: &str) -> Result<()> {
        let parents = path.ancestors().skip(1).filter(|dir| !dir.as_os_str().is_empty());
        let missing: Vec<_> = parents.take_while(|dir| !exists(dir)).map(Path::to_owned).collect();
        self.folders.extend(missing.into_iter().rev());
        files::write(&path, content)?;
        self.files.push(path);
        Ok(())
    }
}

impl Drop for Created {
    fn drop(&mut self) {
        for file in &self.files {
            let _ = std::fs::remove_file(file);
        }
        // A folder that has gained other files stays.
        for folder in self.folders.iter().rev() {
            let _ = std::fs::remove_dir(folder);
        }
    }
}

/// Writes the new project in `dir`.
pub fn create(dir: &Path, project: &NewProject) -> Result<Created> {
    check_folder(dir)?;
    check_name(&project.name)?;
    let mut contents = Vec::new();
    if !exists(&dir.join("source")) && !exists(&dir.join("src")) {
        contents.push(("source/app.d", PROGRAM.to_owned()));
    }
    if !exists(&dir.join(".gitignore")) {
        contents.push((".gitignore", ignored_files(&project.name)));
    }
    // The recipe comes last, so that a run that is cut short can be repeated.
    contents.push((project.format.file_name(), recipe_text(project)?));

    let mut created = Created::default();
    for (name, content) in contents {
        created.write(dir.join(name), &content)?;
    }
    Ok(created)
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn recipe_text(project: &NewProject) -> Result<String> {
    let mut package = Block::named(&project.name);
    if !project.description.is_empty() {
        package.text(Key::Description, &project.description);
    }
    if !project.author.is_empty() {
        package.list(Key::Authors, "", [&project.author]);
    }
    if !project.license.is_empty() {
        package.text(Key::License, &project.license);
    }
    Recipe::build(package, &Silent)?.write(project.format, false)
}

/// What builds leave in the project, under dubseal and under dub.
fn ignored_files(name: &str) -> String {
    format!("/.dub/\n/.dubseal/\n/{name}\n/{name}.exe\n/{name}-test-*\n/lib{name}.*\n*.lst\n*.o\n")
}
