//! The AMPL solver interface, on problem 71 of Hock and Schittkowski as Pyomo writes it.

use crate::harness::{Folder, Run, assert_near};

const NL: &str = include_str!("hs71.nl");
/// The same problem, which Ipopt also solves from this file.
const BINARY: &[u8] = include_bytes!("hs71-binary.nl");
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
    folder.write("binary.nl", &BINARY[..BINARY.len() - 3]);
    folder.run("stub.nl -AMPL tolerance=1").exits(2).says("no option `tolerance`").says("max_iter");
    folder.run("stub.nl -AMPL tol=small").exits(2).says("small");
    folder.run("floor.nl -AMPL").exits(2).says("`floor`").says("floor.nl:24:1");
    folder.run("binary.nl -AMPL").exits(2).says("binary.nl: unexpected end");
    folder.run("stub.nl -AMPL mu_strategi=adaptive").exits(2).says("did you mean `mu_strategy`");
    folder.run("stub.nl -AMPL max_cpu_time=soon").exits(2).says("`soon` for the option `max_cpu_time`");
    folder.run("stub.nl -AMPL max_iter").exits(2).says("has no value");
    folder.run("stub.nl -AMPL option_file_name=absent.opt").exits(2).says("absent.opt");
    folder.run("-s").exits(2).says("name of an .nl file");
    folder.run("-ostub.nl stub").exits(2).says("because this command reads it");
    folder.run("stub -AMPL output_file=stub.nl").exits(2).says("because this command reads it");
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

/// The duals and then the values in a `.sol` file, and what follows them.
fn numbers(sol: &str) -> (Vec<f64>, Vec<&str>) {
    let mut lines = sol.lines().skip_while(|&line| line != "Options").skip(9);
    (lines.by_ref().take(6).map(|line| line.parse().unwrap()).collect(), lines.collect())
}

#[track_caller]
fn assert_solved(sol: &str) {
    let (found, expected) = (numbers(sol).0, DUALS.into_iter().chain(OPTIMUM));
    assert_eq!(found.len(), 6);
    found.into_iter().zip(expected).for_each(|(found, expected)| assert_near(found, expected));
}

fn iterations(run: &Run) -> usize {
    run.out.lines().find_map(|line| line.strip_prefix("Number of Iterations....: ")).unwrap().parse().unwrap()
}

#[test]
fn each_way_of_asking_for_a_sol_file_works() {
    for (arguments, sol) in [
        ("-s stub", "stub.sol"),
        ("-e stub.nl wantsol=1", "stub.sol"),
        ("stub WANTSOL = 9", "stub.sol"),
        ("-oother.txt stub.nl", "other.txt"),
        ("binary -AMPL", "binary.sol"),
    ] {
        let folder = Folder::with(&[("stub.nl", NL)]);
        folder.write("binary.nl", BINARY);
        folder.run(arguments).exits(0);
        assert_solved(&folder.read(sol));
    }
    let folder = Folder::with(&[("stub.nl", NL)]);
    folder.run("stub wantsol=14").exits(0).prints(" 4.7429996").prints(" 0.5522936");
    folder.run("stub max_iter=1").exits(1);
    assert!(!folder.path("stub.sol").exists());
    folder.run("-=").exits(0).prints("max_iter").prints("warm_start_init_point");
}

#[test]
fn suffixes_follow_the_values_only_if_the_client_asks() {
    let folder = Folder::with(&[("stub.nl", NL), ("bare.nl", &NL.replacen(" 0 0 0 1\t", " 0 0 0 0\t", 1))]);
    folder.run("bare -AMPL").exits(0);
    assert_eq!(numbers(&folder.read("bare.sol")).1, [""; 0]);
    folder.run("stub -AMPL").exits(0);
    let sol = folder.read("stub.sol");
    let lower = sol.split_once("suffix 4 4 13 0 0\nipopt_zL_out\n0 ").unwrap().1;
    // Ipopt's value.
    assert_near(lower.lines().next().unwrap().parse::<f64>().unwrap(), 1.087_871_23);
    assert!(sol.ends_with("ipopt_zU_out\n0 0\n1 0\n2 0\n3 0\n"));
}

#[test]
fn ipopts_options_take_effect_or_are_listed_as_ignored() {
    let folder = Folder::with(&[("stub.nl", NL), ("my.opt", "# first\nmaxit 2\nresto.mu_init 1d-2\n")]);
    let run = folder.run("stub -AMPL print_level=0 mu_init=1 linear_solver=ma57").exits(0);
    assert_eq!((&*run.out, &*run.err), ("", "note: ignored Ipopt options: linear_solver, mu_init\n"));
    let run = folder.run("stub -AMPL max_iter=50 option_file_name=my.opt print_level=5 output_file=log.txt");
    assert_eq!(iterations(&run.exits(0).prints("inf_pr").says("resto.mu_init")), 2);
    assert_eq!(folder.read("log.txt").lines().filter(|line| line.starts_with("   ")).count(), 3);
    folder.run("stub -AMPL max_wall_time=100 max_cpu_time=0").exits(0);
    assert_eq!(last_code(&folder), "400");
    let with = |options: &str| iterations(&folder.run(&format!("stub -AMPL method=imela {options}")));
    assert_eq!(with("tol=0.1 constr_viol_tol=1d-12"), with("tol=1e-12"));

    folder.write("ipopt.opt", "max_iter 1");
    assert_eq!(with(""), 1);
    Run::from(folder.command("stub -AMPL").env("imela_options", "").output().unwrap()).exits(0);
    assert_eq!(last_code(&folder), "0");
    folder.write("ipopt.opt", "max_itr 1");
    folder.run("stub -AMPL").exits(2).says("ipopt.opt: there is no option `max_itr`");
}

#[test]
fn scaling_changes_the_units_of_the_solve_but_not_of_the_results() {
    let factors =
        "S4 2 scaling_factor\n0 1000\n2 0.03\nS5 1 scaling_factor\n1 0.001\nS6 1 scaling_factor\n0 64\n";
    let folder = Folder::with(&[("stub.nl", &format!("{NL}{factors}"))]);
    // The objective is 16 at the start.
    folder.run("stub -AMPL nlp_scaling_method=user-scaling print_level=5").prints("e3 ").prints("17.014");
    let sol = folder.read("stub.sol");
    assert_solved(&sol);
    assert!(sol.contains("ipopt_zL_out\n0 1.0878"), "{sol}");
    // Ipopt's maximum is 134.73382.
    folder.run("stub -AMPL obj_scaling_factor=-1").exits(0).prints("134.734");
}

#[test]
fn a_warm_start_uses_the_duals_and_the_bounds_multipliers() {
    let start = "x4\n0 1.1\n1 4.743\n2 3.821\n3 1.379\nd2\n0 0.5523\n1 -0.1615\nS4 1 ipopt_zL_in\n0 1.088\n";
    let folder = Folder::with(&[("stub.nl", &format!("{NL}{start}"))]);
    let cold = iterations(&folder.run("stub -AMPL"));
    let warm = iterations(&folder.run("stub -AMPL warm_start_init_point=yes"));
    assert!(warm <= 2 && warm < cold, "{warm} against {cold}");
    assert_solved(&folder.read("stub.sol"));
}

#[cfg(unix)]
#[test]
fn under_ipopts_name_it_has_ipopts_version_and_variable() {
    let folder = Folder::with(&[("stub.nl", NL)]);
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_imela"), folder.path("ipopt")).unwrap();
    let ipopt = |argument: &str| {
        let mut command = std::process::Command::new(folder.path("ipopt"));
        command.arg(argument).current_dir(folder.path("")).env("ipopt_options", "max_iter 1 wantsol = 1");
        Run::from(command.output().unwrap()).exits(0)
    };
    ipopt("--version").prints("Ipopt 3.14").prints("imela");
    ipopt("stub");
    assert_eq!(last_code(&folder), "400");
}
