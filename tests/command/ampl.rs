//! The AMPL solver interface, on problem 71 of Hock and Schittkowski as Pyomo writes it.

use crate::harness::{Folder, Run, assert_near};

const NL: &str = include_str!("hs71.nl");
/// From Ipopt's documentation, which uses this problem.
const OPTIMUM: [f64; 4] = [1.0, 4.742_999_63, 3.821_149_98, 1.379_408_29];
/// Ipopt's multipliers, with AMPL's sign.
const DUALS: [f64; 2] = [0.552_293_66, -0.161_468_56];

fn last_code(folder: &Folder) -> String {
    folder.read("stub.sol").lines().find_map(|line| line.strip_prefix("objno 0 ")).unwrap().into()
}

#[test]
fn a_client_gets_duals_values_and_a_code() {
    let folder = Folder::with(&[("stub.nl", NL)]);
    folder.run("stub -AMPL tol=1e-8 method=\"imela\" wantsol=1").exits(0);
    let sol = folder.read("stub.sol");
    let (message, rest) = sol.split_once("\n\nOptions\n3\n1\n1\n0\n2\n2\n4\n4\n").unwrap();
    assert!(message.ends_with(", solved") && !sol.ends_with("\n\n"));
    for (line, expected) in rest.lines().zip(DUALS.into_iter().chain(OPTIMUM)) {
        assert_near(line.parse::<f64>().ok(), expected);
    }
    assert_eq!(last_code(&folder), "0");
}

#[test]
fn any_status_is_a_success_with_its_code() {
    let folder = Folder::with(&[("stub.nl", NL)]);
    Run::from(
        folder.command("stub.nl -AMPL").env("imela_options", "max_iter=1 seed=\"3\"").output().unwrap(),
    )
    .exits(0);
    assert_eq!(last_code(&folder), "400");
    for (from, to) in [("0 1 5", "0 6 5"), ("2 25", "0 25 24")] {
        folder.write("stub.nl", NL.replacen(from, to, 1));
        folder.run("stub.nl -AMPL").exits(0);
        assert_eq!(last_code(&folder), "200");
    }
}

#[test]
fn a_refusal_writes_no_solution() {
    let folder = Folder::with(&[("stub.nl", NL), ("floor.nl", &NL.replacen("o5\t", "o13\t", 1))]);
    folder.write("binary.nl", [NL.replace("g3", "b3").as_bytes(), b"C\0\0\0\0o\x02\0\0\0"].concat());
    folder.run("stub.nl -AMPL tolerance=1").exits(2).says("no option `tolerance`").says("max_iter");
    folder.run("stub.nl -AMPL tol=small").exits(2).says("small");
    folder.run("floor.nl -AMPL").exits(2).says("`floor`").says("floor.nl:24:1");
    folder.run("binary.nl -AMPL").exits(2).says("binary");
    assert!(["stub.sol", "floor.sol", "binary.sol"].iter().all(|name| !folder.path(name).exists()));
}

#[test]
fn solve_takes_an_nl_file_with_its_names() {
    let folder = Folder::with(&[
        ("m.nl", NL),
        ("m.col", include_str!("hs71.col")),
        ("m.row", include_str!("hs71.row")),
    ]);
    let json = folder.run("solve m.nl --format json").exits(0).json();
    assert_near(json["variables"]["x[2]"].clone(), OPTIMUM[1]);
    assert_near(json["constraints"]["product"]["dual"].clone(), DUALS[0]);
    assert_eq!(json["stages"][0]["name"], "cost");
}

#[test]
fn the_version_is_dotted() {
    assert_eq!(Folder::with(&[]).run("-v").exits(0).out, format!("imela {}\n", env!("CARGO_PKG_VERSION")));
}
