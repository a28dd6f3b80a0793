//! The tests that run on every system. They need no D compiler, no git and no Unix tools.
//!
//! Under another name, this program is a stand-in for a compiler, a hook or a built program. That
//! is why it has its own `main`.

mod builds;
mod interruption;
mod migrated;
mod packages;
mod stand_in;
mod support;
mod tour;

#[expect(dead_code, reason = "the other test crate uses the rest")]
#[path = "../e2e/support/registry.rs"]
mod registry;
#[expect(dead_code, reason = "the other test crate uses the rest")]
#[path = "../e2e/support/server.rs"]
mod server;

use libtest_mimic::{Arguments, Trial};
use std::process::ExitCode;

/// A test that is not listed here is unused, and the compiler says so.
macro_rules! tests {
    ($($module:ident::$name:ident,)*) => {
        vec![$(Trial::test(concat!(stringify!($module), "::", stringify!($name)), || {
            $module::$name();
            Ok(())
        })),*]
    };
}

fn main() -> ExitCode {
    if let Some(status) = stand_in::act_if_renamed() {
        return status;
    }
    let tests = tests![
        tour::the_commands_that_need_no_compiler_work,
        packages::the_frozen_samples_verify_and_are_made_again_to_the_byte,
        packages::links_and_executable_bits_outlast_a_patch,
        packages::a_name_that_the_disk_cannot_hold_is_refused,
        packages::a_registry_is_reached_over_http,
        packages::an_absolute_path_is_a_local_dependency,
        packages::an_export_cannot_pass_for_a_recipe,
        builds::reproduce_names_only_what_this_system_lets_it_vary,
        builds::a_program_is_built_run_and_cleaned,
        builds::an_edit_that_keeps_size_and_time_is_built,
        builds::steps_get_the_systems_variables_and_no_others,
        builds::a_long_command_goes_through_a_file,
        builds::hooks_get_their_words_unchanged,
        builds::a_hook_reaches_dub,
        builds::a_vendored_hook_writes_in_a_private_copy,
        builds::an_incremental_build_compiles_an_edit,
        builds::a_cache_server_is_not_asked,
        builds::watch_builds_again_after_an_edit,
        migrated::hooks_change_folder_run_scripts_and_evaluate,
        migrated::warn_and_error_print_their_text,
        migrated::install_hooks_copy_files_and_folders,
        interruption::ctrl_c_ends_what_a_hook_started,
    ];
    libtest_mimic::run(&Arguments::from_args(), tests).exit_code()
}
