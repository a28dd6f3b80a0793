//! Serves a hook's calls to `dub` and `git`.
//!
//! In a hook, both programs are stand-ins that hand their arguments to the running build. The work
//! happens here, outside the hook's sandbox, so a hook reaches neither the cache nor the repository.

mod answer;
mod by_files;
mod by_pipes;
mod call;
mod dub;
mod git;
mod serving;

pub use by_files::act_as_stand_in;
pub use call::Calls;
pub use serving::serve;
