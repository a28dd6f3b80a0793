//! The order of the commands in the help, and the options that each command's help leaves out.

/// These come first, in this order.
const COMMON: [&str; 11] = [
    "build", "run", "test", "watch", "init", "add", "remove", "upgrade", "vendor", "clean",
    "install",
];

/// Options that a command accepts, since it shares them with `build`, and has no use for.
const WITHOUT_EFFECT: [(&str, &[&str]); 7] = [
    ("run", &["deep"]),
    ("test", &["deep"]),
    ("debug", &["deep"]),
    ("describe", &["deep", "jobs", "explain"]),
    ("clean", &["deep", "jobs", "explain", "force", "combined", "d_version", "debug"]),
    ("reproduce", &["explain", "force"]),
    ("bundle", &["explain", "force"]),
];

/// Arranges the help of all commands.
pub fn arrange(top: clap::Command) -> clap::Command {
    top.mut_subcommands(|command| {
        let name = command.get_name();
        let usual_place = COMMON.len() + command.get_display_order();
        let place = COMMON.iter().position(|common| *common == name).unwrap_or(usual_place);
        let row = WITHOUT_EFFECT.iter().find(|(own, _)| *own == name);
        let hidden = row.map_or(&[][..], |(_, options)| options);
        command.display_order(place).mut_args(|option| {
            if hidden.contains(&option.get_id().as_str()) { option.hide(true) } else { option }
        })
    })
}
