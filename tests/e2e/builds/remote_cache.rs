//! `--remote-cache`, against nginx with WebDAV.

use super::{app, bytes, ran};
use crate::support::nginx::Nginx;
use crate::support::{Outcome, Project, World};
use rstest::rstest;
use sha2::{Digest, Sha256};
use std::fs;

const NOTHING: [&str; 0] = [];

/// The same project on a new machine: a program, and a vendored library whose hook writes a source.
fn machine(world: &World) -> Project<'_> {
    let library = world.registry().package("words", "1.0.0");
    let hook = "echo 'enum text = \"made\";' >source/made.d";
    library.set("preGenerateCommands", vec![hook]).publish();
    let recipe = "dependency \"words\" version=\"1.0.0\"\nimportPaths \"source\" \"more\"";
    let project = app(world, recipe, "import made, extra;", "text, word");
    project.write("more/extra.d", "enum word = \"one\";");
    project.vendor(&[]).ok();
    project
}

fn build(project: &Project, url: &str, more: &[&str]) -> Outcome {
    project.dubseal(&[&["build", "--json", "--remote-cache", url], more].concat()).ok()
}

fn warm_server(world: &World) -> (Nginx, Project<'_>) {
    let (server, project) = (Nginx::start(&world.project("nginx").dir), machine(world));
    build(&project, &server.url("cache"), &["--remote-upload"]).never_says("warning");
    (server, project)
}

fn assert_one_warning(outcome: Outcome, text: &str) {
    assert_eq!(outcome.stderr.matches("warning").count(), 1, "{}", outcome.stderr);
    outcome.says(text);
}

fn sha256(content: &[u8]) -> String {
    Sha256::digest(content).iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Edits the server's lists of results, and puts their new hashes in the actions. Lengths must stay.
fn edit_results(server: &Nginx, old: &str, new: &str) {
    assert_eq!(old.len(), new.len());
    let mut edited = 0;
    for action in server.stored("ac") {
        let mut message = fs::read(&action).unwrap();
        let start = message.windows(64).position(|run| run.iter().all(u8::is_ascii_hexdigit));
        let hash = start.map(|start| &mut message[start..start + 64]).unwrap();
        let list = server.files.join("cas").join(std::str::from_utf8(hash).unwrap());
        let text = fs::read_to_string(list).unwrap();
        edited += text.matches(old).count();
        let text = text.replace(old, new);
        hash.copy_from_slice(sha256(text.as_bytes()).as_bytes());
        fs::write(server.files.join("cas").join(sha256(text.as_bytes())), text).unwrap();
        fs::write(action, message).unwrap();
    }
    assert!(edited > 0, "no result holds {old}");
}

#[test]
fn a_new_machine_runs_no_step_and_gets_the_same_bytes() {
    let (first, second) = (World::new(), World::new());
    let (server, uploader) = warm_server(&first);
    let project = machine(&second);
    let url = server.url("read-only");
    assert_eq!(ran(&build(&project, &url, &[]).never_says("warning")), NOTHING);
    assert!(bytes(&project, "app") == bytes(&uploader, "app"));

    // The imported file is in no key, only among the facts.
    project.write("more/extra.d", "enum word = \"two\";");
    assert_eq!(ran(&build(&project, &url, &[])), ["compile app", "link app"]);
    assert_eq!(project.program("app"), "made\ntwo\n");
}

#[test]
fn uploading_is_asked_for_and_covers_results_that_were_cached_before() {
    let (first, second) = (World::new(), World::new());
    let (server, project) = (Nginx::start(&first.project("nginx").dir), machine(&first));
    let url = server.url("cache");
    build(&project, &url, &[]).never_says("warning");
    assert!(!server.files.exists());
    assert_eq!(ran(&build(&project, &url, &["--remote-upload"])), NOTHING);
    assert_eq!(ran(&build(&machine(&second), &url, &[])), NOTHING);
    project.dubseal(&["build", "--remote-upload"]).exits(2).says("--remote-cache");
    project.dubseal(&["build", "--remote-cache", "cache.example"]).exits(2).says("http://");
}

#[test]
fn what_a_server_gave_reaches_only_builds_that_name_it() {
    let (first, second) = (World::new(), World::new());
    let (server, _) = warm_server(&first);
    let (project, url) = (machine(&second), server.url("cache"));
    assert_eq!(ran(&build(&project, &url, &[])), NOTHING);
    let plain = ran(&project.dubseal(&["build", "--json"]).ok());
    assert!(["compile words", "compile app"].iter().all(|step| plain.contains(&step.to_string())));
    for command in ["bundle", "reproduce", "install"] {
        project.dubseal(&[command, "--remote-cache", &url]).exits(2);
    }
}

#[rstest]
#[case::actions("ac", |_: &[u8]| true)]
#[case::lists("cas", |content: &[u8]| content.starts_with(b"["))]
#[case::objects("cas", |content: &[u8]| !content.starts_with(b"["))]
fn a_damaged_server_costs_one_warning_and_uploads_mend_it(
    #[case] kind: &str,
    #[case] is_chosen: fn(&[u8]) -> bool,
) {
    let (first, second, third) = (World::new(), World::new(), World::new());
    let (server, uploader) = warm_server(&first);
    for file in server.stored(kind).iter().filter(|file| is_chosen(&fs::read(file).unwrap())) {
        fs::write(file, "damaged").unwrap();
    }
    let (project, url) = (machine(&second), server.url("cache"));
    assert_one_warning(build(&project, &url, &["--remote-upload"]), "damaged");
    assert!(bytes(&project, "app") == bytes(&uploader, "app"));
    assert_eq!(ran(&build(&machine(&third), &url, &[]).never_says("warning")), NOTHING);
}

#[test]
fn a_result_that_would_write_outside_its_folder_is_not_used() {
    let (first, second) = (World::new(), World::new());
    let (server, _) = warm_server(&first);
    edit_results(&server, "\"words/source/made.d\"", "\"words/../../escaped\"");
    let project = machine(&second);
    assert_one_warning(build(&project, &server.url("cache"), &[]), "damaged");
    assert_eq!(project.program("app"), "made\none\n");
    let found = crate::support::run(
        project.command("find").arg(second.path("")).args(["-name", "escaped"]),
    );
    assert_eq!(found.ok().stdout, "");
}

#[test]
fn a_slow_absent_or_unwilling_server_costs_one_warning() {
    let (first, second) = (World::new(), World::new());
    let (server, _) = warm_server(&first);
    let project = machine(&second);
    let with_empty_cache = |url: &str, more: &[&str]| {
        project.dubseal(&["clean", "--cache"]).ok();
        build(&project, url, more)
    };
    assert_one_warning(with_empty_cache(&server.url("slow"), &[]), "is not used");
    let uploading = ["--remote-upload", "--force"];
    assert_one_warning(with_empty_cache(&server.url("read-only"), &uploading), "takes no uploads");
    let with_login = server.url("cache").replace("//", "//me:secret@");
    drop(server);
    assert_one_warning(with_empty_cache(&with_login, &["-v"]).never_says("secret"), "is not used");
    assert_eq!(project.program("app"), "made\none\n");
}
