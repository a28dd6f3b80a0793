//! The compiler of a run: finding it, asking what it is, and hashing its files for the record.

use super::request::Request;
use crate::cache::{self, Area, Cache};
use crate::diagnostic::{IoContext, Result};
use crate::exec::scratch::Scratch;
use crate::files::Stamp;
use crate::hash::Digest;
use crate::inputs::Kind;
use crate::layout::SandboxPath;
use crate::parallel;
use crate::plan::disk::Disk;
use crate::plan::packages::defaults::Defaults;
use crate::plan::packages::placement;
use crate::toolchain::{self, Toolchain};
use std::collections::BTreeMap;
use std::path::Path;

/// The one compiler of a run, in its two roles. They differ only when cross-compiling.
pub struct Compilers {
    /// The compiler as it builds what the user asked for.
    pub target: Toolchain,
    /// The same compiler for this machine, which builds what hooks run.
    pub native: Toolchain,
    /// The digest of each of the toolchain's files.
    pub files: BTreeMap<SandboxPath, Digest>,
}

/// What it takes to find a compiler.
pub struct CompilerSearch<'a> {
    pub request: &'a Request,
    pub project: &'a Path,
    pub defaults: &'a Defaults,
    pub cache: &'a Cache,
    pub scratch: &'a Scratch,
    pub disk: &'a Disk,
}

impl CompilerSearch<'_> {
    /// Finds the compiler, and gives its folders their places in the sandbox.
    pub fn find(&self) -> Result<Compilers> {
        let (target, native) = match self.request.carried() {
            Some(carried) => (carried.toolchain.clone(), carried.native.clone()),
            None => self.installed()?,
        };
        placement::place_toolchain(&self.disk.layout, &target);
        Ok(Compilers { files: self.digests(&target)?, target, native })
    }

    fn installed(&self) -> Result<(Toolchain, Toolchain)> {
        let named = match toolchain::chosen(self.request.compiler.as_deref()) {
            None => self.defaults.compiler(self.project)?,
            chosen => chosen,
        };
        let native = self.probe(named.as_deref(), None)?;
        match self.request.arch.as_deref().or(self.defaults.default_architecture.as_deref()) {
            None => Ok((native.clone(), native)),
            arch => Ok((self.probe(named.as_deref(), arch)?, native)),
        }
    }

    #[expect(clippy::disallowed_methods, reason = "`read_with` is told what is read")]
    fn probe(&self, named: Option<&str>, arch: Option<&str>) -> Result<Toolchain> {
        self.disk.inputs.read_with(|_| {
            let program = toolchain::find(named)?;
            let toolchain = self.probe_unless_known(&program, arch)?;
            let passed_over =
                toolchain::candidates(named).into_iter().take_while(|place| *place != program);
            let paths =
                passed_over.chain([program.clone()]).chain(toolchain.files.clone()).collect();
            Ok((toolchain, paths))
        })
    }

    /// The compiler's answers are kept for as long as none of its files changes.
    #[expect(clippy::disallowed_methods, reason = "`probe` tells the tracker of these files")]
    fn probe_unless_known(&self, program: &Path, arch: Option<&str>) -> Result<Toolchain> {
        let stamps = |toolchain: &Toolchain| -> Option<Vec<Stamp>> {
            let files = toolchain.files.iter().map(AsRef::as_ref).chain([program]);
            files.map(Stamp::at).collect()
        };
        // Another dubseal may ask a compiler other questions.
        let own_stamp = std::env::current_exe().ok().and_then(|own| Stamp::at(&own));
        let own_stamp = serde_json::json!(own_stamp).to_string();
        let name = Digest::of_parts([
            program.as_os_str().as_encoded_bytes(),
            arch.unwrap_or_default().as_bytes(),
            own_stamp.as_bytes(),
            crate::os::store_path().join(":").as_bytes(),
        ]);
        let file = self.cache.area(Area::State)?.join(format!("compiler-{}", name.prefix(24)));
        let known: Option<(Toolchain, Vec<Stamp>)> = cache::read_checked(&file);
        if let Some((toolchain, then)) = known
            && stamps(&toolchain) == Some(then)
        {
            return Ok(toolchain);
        }
        let start = crate::os::file_clock();
        let toolchain = Toolchain::probe(program, arch, &self.scratch.new_folder()?)?;
        let is_older = |stamps: &Vec<Stamp>| stamps.iter().all(|stamp| stamp.was_settled_at(start));
        if let Some(stamps) = stamps(&toolchain).filter(is_older) {
            let _ = cache::write_checked(&file, &(&toolchain, stamps));
        }
        Ok(toolchain)
    }

    /// A bundle's toolchain lacks the files that its build did not use.
    fn digests(&self, toolchain: &Toolchain) -> Result<BTreeMap<SandboxPath, Digest>> {
        let Disk { layout, inputs, .. } = self.disk;
        let hashed = parallel::map(&toolchain.files, parallel::cores(), |file| {
            let path = SandboxPath::from(placement::toolchain_path(toolchain, file));
            let host = layout.host(&path);
            if inputs.kind(&host) != Kind::File {
                return None;
            }
            Some(inputs.digest(&host).reading(&host).map(|digest| (path, digest)))
        });
        hashed.into_iter().flatten().collect()
    }
}
