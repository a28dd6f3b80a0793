//! What builds keep in a project's `.dubseal` folder, besides their records and the writer's ledger.

#![expect(clippy::disallowed_methods, reason = "these lists are outputs of builds, not inputs")]

pub mod leftovers;
