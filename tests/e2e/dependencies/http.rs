//! Registries over HTTP, against a real server on loopback.

use super::{app, forget_downloads, json_file, locked, state};
use crate::support::registry::Registry;
use crate::support::server::{Fault, Server};
use crate::support::{Outcome, Project, World, run};
use rstest::rstest;
use serde_json::json;

/// `me:s3cr/et`, as a header.
const LOGIN: &str = "Basic bWU6czNjci9ldA==";

fn serve(world: &World) -> (Server, Project<'_>) {
    world.registry().package("leaf", "1.0.0").publish();
    world.registry().package("lib", "1.0.0").depends("leaf", "*").publish();
    world.registry().package("lib", "2.0.0").depends("leaf", "~>9.0").publish();
    (Server::start(&world.registry()), app(world, json!({ "lib": "*" })))
}

fn vendor(app: &Project, url: &str, variables: &[(&str, &str)]) -> Outcome {
    run(app.dubseal_command(&["vendor", "-v", "--registry", url]).envs(variables.iter().copied()))
}

#[test]
fn only_what_is_chosen_is_downloaded_and_only_once() {
    let world = World::new();
    let (server, app) = serve(&world);
    server.misbehave("/files/", Fault::Gather(2), 2);
    vendor(&app, &server.url, &[]).ok().says("Downloading lib 1.0.0");
    assert_eq!((locked(&app), server.count("/files/")), ("leaf 1.0.0, lib 1.0.0".into(), 2));
    assert_eq!(json_file(&app, "dubseal.lock")["packages"]["lib"]["registry"], server.url);

    let other = world.project("other");
    vendor(other.write("dub.json", app.read("dub.json")), &server.url, &[]).ok();
    assert_eq!((state(&other), server.count(".zip")), (state(&app), 0));

    std::fs::remove_dir_all(world.path("cache")).unwrap();
    for args in [&["vendor"][..], &["vendor", "--locked"], &["lock"], &["verify"], &["tree"]] {
        app.dubseal(args).ok();
    }
    assert_eq!(server.count(""), 0);

    forget_downloads(&app);
    app.dubseal(&["vendor"]).ok();
    assert_eq!((state(&app), server.count("/api/")), (state(&other), 0));
    world.registry().package("leaf", "1.1.0").publish();
    app.dubseal(&["vendor", "--update"]).ok().prints("updated leaf 1.0.0 -> 1.1.0");
}

#[rstest]
fn a_passing_fault_is_tried_again_and_a_lasting_one_changes_nothing(
    #[values("infos?packages=%5B%22lib", "/files/lib")] part: &str,
    #[values(
        Fault::Status(500),
        Fault::Status(429),
        Fault::Cut,
        Fault::Stall,
        Fault::Silence,
        Fault::Body("<html>")
    )]
    fault: Fault,
) {
    let world = World::new();
    let (server, app) = serve(&world);
    let hasty = [(
        "DUBSEAL_HTTP_TIMEOUT",
        if matches!(fault, Fault::Stall | Fault::Silence) { "0.7" } else { "" },
    )];
    server.misbehave(part, fault, 4);
    vendor(&app, &server.url, &hasty).exits(1).says("(3 tries)");
    assert_eq!((state(&app).len(), server.count(part)), (1, 3));
    vendor(&app, &server.url, &hasty).ok().says("Retrying");
    app.dubseal(&["verify"]).ok();
}

#[test]
fn a_corrupt_zip_is_downloaded_again_whether_served_or_cached() {
    let world = World::new();
    let (server, app) = serve(&world);
    server.misbehave("/files/lib", Fault::Corrupt, 1);
    vendor(&app, &server.url, &[]).ok().says("the zip is damaged");
    let before = state(&app);
    run(app.command("sh").args(["-c", "rm -r vendor; truncate -s 99 ../cache/downloads/*/*"])).ok();
    vendor(&app, &server.url, &[]).ok();
    assert_eq!(state(&app), before);
}

#[rstest]
fn an_unknown_name_is_asked_for_once(
    #[values(
        Fault::Status(404),
        Fault::Body("null"),
        Fault::Body("{}"),
        Fault::Body("{\"lib\":null}")
    )]
    fault: Fault,
) {
    let world = World::new();
    let (server, app) = serve(&world);
    server.misbehave("infos", fault, 9);
    vendor(&app, &server.url, &[]).exits(1).says("no registry has lib");
    assert_eq!(server.count("infos"), 1);
}

#[test]
fn a_zip_that_is_gone_or_redirects_for_ever_is_an_error() {
    let world = World::new();
    let (server, app) = serve(&world);
    server.misbehave("/files/lib", Fault::Status(404), 1);
    vendor(&app, &server.url, &[]).exits(1).says("has no zip of lib 1.0.0");
    server.misbehave("/files/lib", Fault::Redirect("lib-1.0.0.zip".into()), 99);
    vendor(&app, &server.url, &[]).exits(1).says("redirects");
}

#[test]
fn a_registry_that_is_down_does_not_drop_an_option() {
    let world = World::new();
    let (server, _) = serve(&world);
    server.misbehave("infos", Fault::Status(503), 9);
    let app = app(&world, json!({ "leaf": { "version": "*", "optional": true, "default": true } }));
    vendor(&app, &server.url, &[]).exits(1).says("503");
}

#[test]
fn the_zip_decides_what_a_package_requires() {
    let world = World::new();
    let (server, app) = serve(&world);
    let recipe = |range| format!("name \"lib\"\ndependency \"leaf\" version=\"{range}\"");
    world.registry().package("lib", "3.0.0").file("dub.sdl", recipe("*")).publish();
    world.registry().package("lib", "4.0.0").file("dub.sdl", recipe("~>9.0")).publish();
    vendor(&app, &server.url, &[]).ok();
    assert_eq!(locked(&app), "leaf 1.0.0, lib 3.0.0");
}

#[test]
fn the_next_registry_serves_when_one_is_down() {
    let world = World::new();
    let (down, app) = serve(&world);
    let mirror = Server::start(&world.registry());
    down.misbehave("", Fault::Status(500), 99);
    let both = ["vendor", "--registry", &down.url, "--registry", &mirror.url];
    app.dubseal(&both).ok().says("using another registry");
    assert_eq!(down.count(""), 3);

    let before = state(&app);
    forget_downloads(&app);
    mirror.misbehave("", Fault::Status(500), 99);
    app.vendor(&[]).ok();
    assert_eq!(state(&app), before);
}

#[test]
fn maven_repositories_are_read() {
    let world = World::new();
    let (server, app) = serve(&world);
    let url = format!("mvn+{}/maven", server.url);
    vendor(&app, &format!("{url}/"), &[]).ok();
    assert_eq!(
        (locked(&app), server.count("/lib/1.0.0/lib-1.0.0.zip")),
        ("leaf 1.0.0, lib 1.0.0".into(), 1)
    );
    assert_eq!(json_file(&app, "dubseal.lock")["packages"]["lib"]["registry"], url);
    forget_downloads(&app);
    app.dubseal(&["vendor", "--locked"]).ok();
}

#[test]
fn registries_are_asked_in_dubs_order() {
    let world = World::new();
    let places = ["flag", "variable", "project", "user"];
    let urls: Vec<_> = (0..4)
        .map(|index| {
            let registry = Registry::new(world.path(places[index]));
            places[..=index]
                .iter()
                .for_each(|name| registry.package(name, &format!("{index}.0.0")).publish());
            registry.url()
        })
        .collect();
    let app = app(&world, places.iter().map(|&name| (name, "*")).collect());
    let settings =
        |url: &str, skip| json!({ "registryUrls": [url], "skipRegistry": skip }).to_string();
    world.project("home").write(".dub/settings.json", settings(&urls[3], "standard"));
    let variable = [("DUB_REGISTRY", &*format!(";{}", urls[1]))];
    vendor(app.write("dub.settings.json", settings(&urls[2], "configured")), &urls[0], &variable)
        .exits(1);
    vendor(app.write("dub.settings.json", settings(&urls[2], "standard")), &urls[0], &variable)
        .ok();
    assert_eq!(locked(&app), "flag 0.0.0, project 2.0.0, user 3.0.0, variable 1.0.0");
    vendor(&app, "ftp://me:secret@nowhere.invalid", &[]).exits(2).never_says("secret");
}

#[test]
fn credentials_go_to_their_own_host_and_nowhere_else() {
    let world = World::new();
    let (server, app) = serve(&world);
    let forge = Server::start(&world.registry());
    server.demand(LOGIN);
    server.misbehave(
        "/packages/lib",
        Fault::Redirect(format!("{}/files/lib-1.0.0.zip?token=s3cr", forge.url)),
        1,
    );
    let with = |login| server.url.replace("://", &format!("://{login}@"));
    vendor(&app, &with("me:s3crwrong"), &[]).exits(1).says("401").never_says("s3cr");
    let outcome = vendor(&app, &with("me:s3cr%2Fet"), &[]).ok().never_says("s3cr");
    assert!(!(outcome.stdout + &app.read("dubseal.lock")).contains("s3cr"));
    assert_eq!(forge.take_requests()[0].authorization, None);

    forget_downloads(&app);
    app.dubseal(&["vendor"]).exits(1).says(".netrc");
    world.project("home").write(".netrc", "machine 127.0.0.1\n  login me\n  password s3cr/et\n");
    app.dubseal(&["vendor", "-v"]).ok().never_says("s3cr");
}

#[test]
fn a_proxy_is_used_unless_the_host_is_exempt() {
    let world = World::new();
    let (server, app) = serve(&world);
    let proxy = Server::start(&world.registry());
    let address = proxy.url.replace("://", "://me:s3cr%2Fet@");
    vendor(&app, &server.url, &[("http_proxy", &address)]).ok().never_says("s3cr");
    let first = &proxy.take_requests()[0];
    assert_eq!(
        (first.line.clone(), first.authorization.as_deref()),
        (server.url.replace("http://", "CONNECT "), Some(LOGIN))
    );
    assert_eq!(server.count(""), 0);

    for variables in [
        [("http_proxy", &*address), ("no_proxy", "a.invalid, 127.0.0.1")],
        [("https_proxy", &address), ("no_proxy", "")],
    ] {
        forget_downloads(&app);
        vendor(&app, &server.url, &variables).ok();
        assert_eq!(proxy.count(""), 0);
    }
}

#[test]
fn tls_is_verified_and_never_given_up() {
    let world = World::new();
    let (plain, app) = serve(&world);
    let keys = world.project("keys");
    let request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=test \
        -keyout key.pem -out cert.pem -addext subjectAltName=IP:127.0.0.1 \
        -addext basicConstraints=critical,CA:FALSE";
    run(keys.command("openssl").args(request.split(' '))).ok();
    let server =
        Server::start_tls(&world.registry(), &keys.path("cert.pem"), &keys.path("key.pem"));
    vendor(&app, &server.url, &[]).exits(1).says("certificate");
    assert_eq!(server.count(""), 0);

    let certificate = keys.path("cert.pem");
    let trusting = [("SSL_CERT_FILE", certificate.to_str().unwrap())];
    server.misbehave(
        "/packages/lib",
        Fault::Redirect(format!("{}/files/lib-1.0.0.zip", plain.url)),
        1,
    );
    vendor(&app, &server.url, &trusting).exits(1).says("without TLS");
    vendor(&app, &server.url, &trusting).ok();
    assert_eq!(plain.count(""), 0);
}
