//! Carries out a plan: hooks, compilers and linkers, then the outputs and the record.
//!
//! # How a build stays fresh
//!
//! A build never works out what it depends on. It observes that, at three levels.
//!
//! **A step** is one run of a compiler, a linker, pkg-config, an extension or a vendored package's
//! hook. Its *key* holds what is known before it runs: the command, the variables, and the digests
//! of the files that it is handed. While it runs it is traced, and each path that it opens, probes or
//! lists becomes a *fact*, as does every link and folder on the way. "Nothing is there" is a fact
//! like any other, which is how a new file that would hide an old one gets noticed. The cache gives
//! a result back only for the same key, and only while all its facts hold.
//!
//! The step waits at each path until dubseal has looked at it, and dubseal looks again when the step
//! has ended. If anything differs, the result is used for this build and is not kept.
//!
//! **dubseal itself** reads recipes, lists source folders and copies files. All those reads, and the
//! checks of facts too, go through one `InputTracker`, which keeps each question with its answer.
//! A lint denies the other ways to read the disk in `plan`, `exec` and this module. The project's
//! own hooks are never cached, but they are traced, and the tracker learns what they used as well.
//!
//! **The whole build** ends by asking all those questions again. If each gets the same answer, they
//! are stored in a `Memo`. The next build checks the memo first, mostly by comparing stamps, and
//! says "Up to date" if it holds. If an answer changed during the build, there is no memo, and the
//! next build goes through its steps.
//!
//! Where tracing is not allowed, a sandboxed step depends on the stamp of everything that it can
//! see, and a step without a sandbox is not cached at all. Neither leaves a memo.
//!
//! # The parts
//!
//! Each part imports only those above it.
//!
//! | Part | Job |
//! |---|---|
//! | `journal`, `request`, `outcome` | What is asked, what happened, and what came of it. |
//! | `state` | The list of the files that the project's hooks made. |
//! | `packages`, `compilers`, `private`, `messages` | The things that a session owns or lends. |
//! | `session` | All that the builds of one run share. |
//! | `goal` | One build, as asked for, configured and planned. |
//! | `records`, `git`, `delivery`, `steps` | Work that starts no further build. |
//! | `calls`, `hooks`, `extensions` | Work that may, through the trait `Builds`. |
//! | `builder` | Takes a goal through all its phases. |
//! | `memo`, `commands` | What the command line calls. |

#![deny(clippy::disallowed_methods)]

mod builder;
mod calls;
mod commands;
mod compilers;
mod delivery;
mod extensions;
mod git;
mod goal;
mod hooks;
mod journal;
mod memo;
mod messages;
mod outcome;
mod packages;
mod private;
mod records;
mod request;
mod session;
mod state;
mod steps;

pub use calls::act_as_stand_in;
pub use commands::audit::{Audited, Survey, build_audited, survey};
pub use commands::build::{announce_isolation, build, describe};
pub use commands::compile_commands::compile_commands;
pub use commands::{clean, install, run, watch};
pub use journal::{Journal, StepNote};
pub use outcome::{Artifact, Outcome};
pub use records::format as record;
pub use request::{Audit, Carried, Choice, OutputPlace, Request};
pub use state::leftovers;
